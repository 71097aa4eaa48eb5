"""Tables as Markdown and LaTeX, and rows as CSV. Labels are escaped for each."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from qas_bench.report.tables import TextTable

Remarks = Mapping[str, Sequence[str]]
"""Lines under their headings."""

_FORMULA_STARTS = ("=", "+", "-", "@")


def flat(record: Mapping[str, Any]) -> dict[str, Any]:
    """Flatten a row to one value a field, for CSV and data frames."""
    fields: dict[str, Any] = {}
    for key, value in record.items():
        if key in ("score_ci", "ci", "rank_range"):
            stem = key.removesuffix("_range")
            fields |= {f"{stem}_low": value[0], f"{stem}_high": value[1]}
        elif key == "primary":
            fields |= {f"primary_{name}": part for name, part in flat(value).items()}
        elif key == "metrics":
            fields |= {f"metrics.{n}" if n in record else n: v for n, v in value.items()}
        elif key == "baseline":
            fields |= {
                "baseline": value and value["name"],
                "baseline_score": value and value["score"],
            }
        elif key not in ("scores", "values", "versus"):
            fields[key] = value
    return fields


def to_csv(records: Iterable[Mapping[str, Any]]) -> str:
    """One line a row. Text that a spreadsheet would take for a formula gets a leading quote."""
    rows = [flat(record) for record in records]
    names = list(dict.fromkeys(name for row in rows for name in row))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_escape_formula, names))
    writer.writerows([_escape_formula(row.get(name)) for name in names] for row in rows)
    return text.getvalue()


def to_markdown(tables: Iterable[TextTable], remarks: Remarks) -> str:
    """A heading and a pipe table for each of `tables`."""

    def line(cells: Iterable[str]) -> str:
        return f"| {' | '.join(cells)} |"

    blocks = []
    for table in tables:
        rule = line(
            "---" if heading in table.text_columns else "---:" for heading in table.headings
        )
        head, *body = (
            line(map(_markdown, row)) for row in (table.headings, *table.rows, *table.footers)
        )
        blocks += [f"### {_markdown(table.title)}", _markdown(f"({table.caption})")]
        blocks += ["\n".join([head, rule, *body]), *map(_markdown, table.notes)]
    for heading, lines in remarks.items():
        blocks += [f"### {heading}", "\n".join(f"- {_markdown(text)}" for text in lines)]
    return "\n\n".join(blocks) + "\n"


def to_latex(tables: Iterable[TextTable], remarks: Remarks) -> str:
    """A `table` for each of `tables`, with `booktabs` rules. Remarks become comments."""

    def line(cells: Iterable[str]) -> str:
        # The braces keep a leading [ or * from being read as an argument of the line before.
        return re.sub(r"^[\[*]", r"{\g<0>}", " & ".join(map(_latex, cells))) + r" \\"

    lines = []
    for table in tables:
        columns = "".join(
            "l" if heading in table.text_columns else "r" for heading in table.headings
        )
        caption = " ".join([f"{table.title} ({table.caption}).", *table.notes])
        lines += [
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{_latex(caption)}}}",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{columns}}}",
            r"\toprule",
            line(table.headings),
            r"\midrule",
            *map(line, table.rows),
        ]
        if table.footers:
            lines += [r"\midrule", *map(line, table.footers)]
        lines += [r"\bottomrule", r"\end{tabular}}", r"\end{table}"]
    lines += [f"% {heading}: {text}" for heading, texts in remarks.items() for text in texts]
    return "\n".join(lines) + "\n"


def _escape_formula(value: object) -> object:
    is_formula = isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS)
    return f"'{value}" if is_formula else value


def _markdown(text: str) -> str:
    # Entities, because not every dialect lets a backslash disarm HTML.
    marked = re.sub(r"[\\`*_|#!]|(?<=\])[(\[:]", r"\\\g<0>", text)
    return re.sub(r"[&<>~$]|^[-+]\s", lambda found: f"&#{ord(found[0][0])};{found[0][1:]}", marked)


def _latex(text: str) -> str:
    from pylatexenc.latexencode import unicode_to_latex

    encoded = unicode_to_latex(text, unknown_char_policy="unihex", unknown_char_warning=False)
    return str(encoded).replace("|", r"\ensuremath{|}")

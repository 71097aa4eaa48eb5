"""Tables as people save them."""

import csv
import io
import re
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qas_bench as qb
from qas_tasks.classification.table import Table
from qas_tasks.readers.tables import read_table
from qas_tasks.readers.tables.cells import parse_number
from qas_tasks.readers.tables.options import ReadingOptions
from qas_tasks.readers.tables.schema import interpret
from qas_tasks.readers.text import read_text
from running import finish, launch, timeless

_rng = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {
        "price": _rng.uniform(100, 9000, 40).round(2),
        "change": _rng.normal(size=40).round(1),
        "town": _rng.choice(["Köln", "São Paulo", "Århus"], 40),
        "sold": _rng.choice(["no", "yes"], 40),
    }
)
TOWNS = ["Köln", "São Paulo", "Århus"]
VALUES = np.column_stack([FRAME.price, FRAME.change, FRAME.town.map(TOWNS.index)])
CLEAN = FRAME.to_csv(index=False)
HEAD, *ROWS = CLEAN.splitlines(keepends=True)
BODY = "".join(ROWS)
GERMAN = FRAME.to_csv(index=False, sep=";", decimal=",")
SMALL = {"strategy": "random", "space": "genes", "budget": 3, "runner": "local", "plots": False}


def changed(column, form, **options):
    return FRAME.assign(**{column: FRAME[column].map(form)}).to_csv(index=False, **options)


@pytest.fixture
def table(tmp_path):
    def load(content, name="t.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return Table(path=path, **options)

    return load


SAVED = {
    "clean": CLEAN,
    **{
        form: CLEAN.encode(form)
        for form in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": FRAME.to_csv(index=False, sep=" ").replace('" ', '"    '),
    "quotes": FRAME.to_csv(index=False, quoting=csv.QUOTE_ALL),
    "decimal commas": GERMAN,
    "decimal commas, no header": GERMAN.partition("\n")[2],
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "sep line": f"sep=;\n{GERMAN}",
    "blank rows": f"\n{HEAD}\n,,,\n  \n{BODY},,,\n",
    "title": f"Sales, by town\n\n{CLEAN}",
    "padded title": f"Sales,,,\nYear,2024,,\n,,,\n{CLEAN}",
    "units row": f"{HEAD}EUR,%,,\n{BODY}",
    "comments": f"# made by hand\n{HEAD}{ROWS[0]}# checked\n{''.join(ROWS[1:])}",
    "footer": f"{CLEAN}Total,3,,\nSource: the shop\n",
    "header again": HEAD + "".join(ROWS[:9]) + HEAD + "".join(ROWS[9:]),
    "no header": BODY,
    "numbered header": f"0,1,2,3\n{BODY}",
    "commented header": f"# {CLEAN}",
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "pandas index": FRAME.to_csv(),
    "R row names": HEAD + FRAME.to_csv(header=False),
    "ids and dates": FRAME.assign(userId=7, name=[f"n{i}x" for i in range(40)], day="31.01.2024")[
        ["userId", "name", "day", *FRAME]
    ].to_csv(index=False),
    "label case": HEAD + BODY.replace("yes", "YES", 3).replace(",no", ", No.", 2),
    "thousands": changed("price", "${:,.2f}".format),
    "units": changed("change", "{} mm".format),
    "accountants": changed("change", lambda x: f"({-x})" if x < 0 else x),
    "no label": CLEAN + "1,2,Köln,\n",
}


@pytest.mark.parametrize("form", SAVED)
def test_however_it_is_saved_it_is_the_same_table(table, form):
    samples = table(SAVED[form]).load()
    assert np.array_equal(samples.values, VALUES)
    assert [samples.classes[k] for k in samples.labels] == FRAME.sold.tolist()
    assert samples.categories == {2: TOWNS}


@pytest.mark.parametrize("label", ["sold", "SOLD", 3, -1])
def test_the_label_goes_by_name_or_number(table, label):
    assert table(CLEAN, label=label).facts["label"] == "sold"


def test_the_run_says_what_it_did(table):
    text = "Id;" + GERMAN.replace("\n", "\n7;", 40).replace("Köln", "?", 2)
    task = table(f"A title\n{text}".encode("cp1252"))
    said = "\n".join(task.notes)
    for words in ("cp1252", "semicolons", "header on line 2", "ids or free text: Id", "town (2)"):
        assert words in said
    assert (task.facts["rows"], task.facts["columns"]) == (40, 3)
    assert task.facts["class_counts"] == FRAME.sold.value_counts().to_dict()


def test_missing_cells_are_filled_from_the_training_rows():
    frame = FRAME.copy()
    frame.loc[::3, ["price", "town"]] = None
    task = Table(x=frame.drop(columns="sold"), y=frame.sold, scaling="none", rescale=False)
    train, test = task.folds[0].train, task.folds[0].test
    filled = pd.DataFrame(test.features, columns=task.facts["features"])[test.rows % 3 == 0]
    assert set(filled.price) == {frame.price[train.rows].median()}
    assert set(filled[f"town={frame.town[train.rows].mode()[0]}"]) == {1}


THOUSANDS = "a;b;y\n" + "".join(f"1,{i}00;{i % 3};{i % 2}\n" for i in [*range(1, 10)] * 2)
LABEL_FIRST = FRAME[["town", "price", "sold"]].to_csv(index=False)


@pytest.mark.parametrize(
    ("content", "message", "option"),
    [
        (THOUSANDS, "line 2, column 'a': 1,100 could be 1100 or 1.1", {"decimal": "comma"}),
        (LABEL_FIRST, "could be column 'town' or column 'sold'", {"label": "town"}),
        (f"2023,2024,town,sold\n{BODY}", "line 1 could be a header or data", {"header": True}),
        (f"{CLEAN}tbd,1,Köln,no\n", "line 42, column 'price': 'tbd'", {"missing": "tbd"}),
        (f"{CLEAN}1,3+,Köln,no\n", "line 42, column 'change': '3+'", {"categorical": "change"}),
        (f"{CLEAN}inf,1,Köln,no\n", "line 42, column 'price': inf", {"missing": "inf"}),
        (CLEAN.replace(",", ":"), "no table with a feature and a label", {"delimiter": ":"}),
        (CLEAN.encode() + b"1,1,K\xf6ln,no\n", "line 42: not valid utf-8", {"charset": "latin-1"}),
    ],
    ids=lambda value: "".join(value) if isinstance(value, dict) else "",
)
def test_a_doubt_names_its_place_and_the_option_that_settles_it(table, content, message, option):
    with pytest.raises(qb.InputError, match=re.escape(message)) as error:
        table(content)
    assert f"task.{''.join(option)}=" in str(error.value)
    assert table(content, **option).facts["rows"] >= 18


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        (HEAD, {}, "a header and no rows"),
        (f"{HEAD}1,2,3,Köln,no\n{BODY}", {}, "line 2: 5 cells where the other rows have 4"),
        (f"{HEAD}{BODY}1,2\n{BODY}", {}, "line 42: 2 cells"),
        (f'{HEAD}{BODY * 6}1,2,Köln,"no\n{BODY}', {}, "line 242: a quote"),
        (CLEAN, {"label": "solt"}, "Did you mean 'sold'"),
        (BODY, {"label": "sold"}, "has no header; give a number from 0 to 3"),
        (CLEAN, {"label": "price", "regression": False}, "has 40 values"),
        (CLEAN, {"regression": True, "label": "sold"}, "needs numbers in the label"),
        (CLEAN.replace("yes", "no"), {"label": "sold"}, "needs 2 to 32 classes"),
        (CLEAN, {"drop": [0, 1, 2]}, "no column to learn from"),
        (b"PK\x03\x04", {}, "is damaged"),
        (CLEAN, {"charset": "klingon"}, "no known character set"),
        (CLEAN, {"name": "t.npz"}, "is not a file of NumPy"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_named(table, content, options, message):
    with pytest.raises(qb.InputError, match=re.escape(message)):
        table(content, **options)


def test_options_overrule_the_guesses(table):
    text = FRAME.assign(sold_id=range(40), code=[-9, 1, 2, 3] * 10).to_csv(index=False)
    samples = table(text, label="sold", keep="sold_id", drop="town", missing=[-9]).load()
    assert samples.columns == ["price", "change", "sold_id", "code"]
    assert np.isnan(samples.values[::4, 3]).all()


def test_a_table_of_words_has_a_header_if_its_first_row_is_unlike_the_rest(table):
    words = FRAME[["town", "sold"]]
    for header in (True, False):
        assert table(words.to_csv(index=False, header=header), label=1).facts["rows"] == 40


def test_other_code_pages_are_detected(tmp_path):
    text = "город,продано\n" + "Москва,да\nНовосибирск,нет\n" * 20
    (tmp_path / "t").write_bytes(text.encode("cp1251"))
    assert read_text(tmp_path / "t").content == text


def test_a_second_file_is_the_test_part(table, tmp_path):
    test = FRAME[30:].assign(sold=["YES"] * 9 + ["maybe"])[["sold", "town", "change", "price"]]
    test.to_csv(tmp_path / "test.csv", index=False)
    task = table(FRAME[:30].to_csv(index=False), test_path=tmp_path / "test.csv")
    assert np.array_equal(task.load().values, VALUES)
    assert task.folds[0].test.labels.tolist() == [1] * 9 + [-1]
    assert task.baseline().metrics["test_accuracy"] <= 0.9


def test_new_rows_are_encoded_as_the_old(table, tmp_path):
    task = table(CLEAN)
    test = task.folds[0].test
    rows = FRAME.iloc[test.rows]
    rows[["town", "price", "change"]].to_csv(tmp_path / "new.csv", sep=";", decimal=",")
    for new in (rows, rows.to_dict("records"), rows.to_numpy()[:, :3], tmp_path / "new.csv"):
        assert np.allclose(task.encode(new).features, test.inputs.features)
    assert not task.encode({"price": 1, "change": 0, "town": "Lima"}).features[0, 2:].any()
    with pytest.raises(qb.InputError, match="one column each for town"):
        task.encode(rows.drop(columns="town"))


def test_arrays_from_python_and_npz_files_are_the_same_table(table, tmp_path):
    x, y = VALUES[:, :2], FRAME.sold.to_numpy(dtype=str)
    np.savez(tmp_path / "a.npz", y, x)
    np.savez(tmp_path / "b.npz", x_test=x[30:], y_test=y[30:], x_train=x[:30], y_train=y[:30])
    expected = table(CLEAN, drop="town").data_hash
    assert Table(x=x, y=y).data_hash == Table(path=tmp_path / "a.npz").data_hash == expected
    assert Table(X=FRAME.drop(columns="sold"), y=list(y)).data_hash == table(CLEAN).data_hash
    split = Table(path=tmp_path / "b.npz")
    assert split.folds[0].test.rows.tolist() == list(range(30, 40))
    assert np.array_equal(split.load().values, x)


def test_nothing_is_unpickled(tmp_path):
    np.savez(tmp_path / "t.npz", x=VALUES, y=np.array([{}] * 40))
    with pytest.raises(qb.InputError, match="pickles are never loaded"):
        Table(path=tmp_path / "t.npz")


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"x": VALUES}, "both x and y"),
        ({"x": VALUES, "y": [0, 1]}, "x has 40, y has 2"),
        ({"x": VALUES, "y": VALUES}, "one class per row"),
        ({"x": VALUES * 1j, "y": FRAME.sold}, "complex128"),
        ({"x": [[1, 2], [3]], "y": [0, 1]}, "differ in length"),
    ],
)
def test_bad_arrays_are_named(arrays, message):
    with pytest.raises(qb.InputError, match=message):
        Table(**arrays)


def test_a_search_on_arrays_can_be_resumed(tmp_path):
    task = {"name": "table", "x": VALUES, "y": FRAME.sold}
    qb.search(task=task, out=tmp_path / "run", **SMALL | {"budget": 2})
    whole = qb.search(task=task, out=False, **SMALL)
    assert timeless(qb.resume(tmp_path / "run", budget=3).trials) == timeless(whole.trials)


def test_the_command_line_reports_a_missing_file(tmp_path):
    run = finish(launch("run", "task=table", f"task.path={tmp_path}/é x.csv", cwd=tmp_path))
    assert run.returncode == 2
    assert "é x.csv: No such file" in run.stderr
    assert "Traceback" not in run.stderr


@pytest.mark.parametrize(
    ("name", "label", "columns", "counts", "missing"),
    [
        ("winequality-red.csv", None, 11, [10, 53, 681, 638, 199, 18], 0),
        ("winequality-red-decimal-comma.csv", None, 11, [10, 53, 681, 638, 199, 18], 0),
        ("breast-cancer-wisconsin.data", None, 9, [458, 241], 16),
        ("banknote_authentication.csv", None, 4, [762, 610], 0),
        ("penguins.csv", "species", 6, [152, 68, 124], 19),
        ("Cryotherapy.csv", "Result_of_Treatment", 6, [42, 48], 0),
        ("SomervilleHappinessSurvey2015.csv", 0, 6, [66, 77], 0),
        ("heart_disease.csv", None, 13, [164, 139], 6),
    ],
)
def test_files_from_the_wild(data_dir, name, label, columns, counts, missing):
    task = Table(path=data_dir / "wild" / name, label=label)
    assert task.facts["columns"] == columns
    assert list(task.facts["class_counts"].values()) == counts
    assert np.isnan(task.load().values).sum() == missing


def test_the_two_wine_files_give_the_same_search(data_dir):
    paths = sorted((data_dir / "wild").glob("winequality-red*.csv"))
    first, second = (
        qb.search(task={"name": "table", "path": p}, out=False, **SMALL) for p in paths
    )
    assert timeless(first.trials) == timeless(second.trials)
    assert first.summary["data_hash"] == second.summary["data_hash"]
    assert np.array_equal(first.task.load().values, pd.read_csv(paths[1], sep=";").iloc[:, :11])


@given(st.floats(-1e12, 1e12), st.sampled_from(["{!r}", "{:,.3f}", "{:e}", "{:+.0f}"]))
def test_a_number_is_read_with_either_mark(value, form):
    text = form.format(value)
    expected = float(text.replace(",", ""))
    assert parse_number(text, ".") == expected
    assert parse_number(text.translate(str.maketrans(",.", ".,")), ",") == expected


@given(
    st.lists(st.tuples(st.floats(-1e6, 1e6), st.text('ab ,;"\t|é', max_size=4)), max_size=8),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n"]),
)
def test_what_a_csv_writer_wrote_is_read_back(tmp_path, rows, delimiter, charset, line_end):
    rows = [(0.5, "x"), (1.5, "y"), *((value, f"w{word}w") for value, word in rows)]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=line_end)
    writer.writerows([("size", "kind"), *rows])
    (tmp_path / "t.csv").write_bytes(text.getvalue().encode(charset))
    options = ReadingOptions(label="kind", keep="size")
    grid = read_table(tmp_path / "t.csv", options)
    assert grid.columns[1].tolist() == [word for _, word in rows]
    assert interpret(grid, options)[0].values[:, 0].tolist() == [value for value, _ in rows]


PIECES = st.sampled_from([*'\n\n\n,,,;;\t "#.-?01234e', "yes", "1e999", "class", "\0", "٣", "1,5"])
DAMAGE = st.lists(st.tuples(st.integers(0, 300), st.integers(0, 30), PIECES), max_size=8)


def damaged(text, edits):
    for at, length, piece in edits:
        text = text[:at] + piece + text[at + length // 20 * length :]
    return text.encode()


@settings(max_examples=400)
@given(
    st.one_of(
        st.binary(max_size=60),
        st.lists(PIECES, max_size=60).map(lambda pieces: "".join(pieces).encode()),
        st.builds(damaged, st.sampled_from([CLEAN[:300], GERMAN[:290], BODY]), DAMAGE),
    ),
    st.sampled_from([{}, {"label": -1}, {"label": 0, "header": False}, {"header": True}]),
)
def test_any_file_gives_a_sound_task_or_a_clear_error(table, content, options):
    with suppress(qb.InputError):
        task = table(content, **options)
        assert np.isfinite(task.folds[0].test.inputs.features).all()
        assert np.isfinite(list(task.baseline().metrics.values())).all()


@given(st.integers(0, 2000), st.binary(min_size=1, max_size=4))
def test_any_damage_to_an_npz_file_gives_the_table_or_a_clear_error(table, at, junk):
    content = io.BytesIO()
    np.savez(content, x=VALUES, y=FRAME.sold == "yes")
    raw = content.getvalue()
    with suppress(qb.InputError):
        task = table(raw[:at] + junk + raw[at + len(junk) :], name="t.npz")
        assert np.array_equal(task.load().values, VALUES)


def named_rows(names, labels=(0, 1)):
    rows = (f"{name},{i * 1.5},{labels[i % len(labels)]}\n" for i, name in enumerate(names))
    return "name,size,label\n" + "".join(rows)


PEOPLE = [f"p{i}" for i in range(24)]


@pytest.mark.parametrize(
    ("names", "rows"),
    [
        ([*PEOPLE, "Mean"], 24),
        ([*PEOPLE, "AVERAGE:", "Std dev", "Min", "Max", "Total"], 24),
        ([*PEOPLE, "Mean", "SD", "Max"], 24),
        ([*PEOPLE, "Min", "Max"], 24),
        ([*PEOPLE, "SD"], 25),
        ([*PEOPLE, "Max", "Mean"], 25),
        (["good", "poor", "average"] * 8, 24),
    ],
    ids=[
        "mean",
        "several",
        "after a mean",
        "a range",
        "a state",
        "a name and a mean",
        "a category",
    ],
)
def test_a_footer_of_statistics_is_no_sample(table, names, rows):
    assert table(named_rows(names)).facts["rows"] == rows


def test_a_known_category_is_no_footer_in_a_short_second_table(table, tmp_path):
    text = named_rows(["good", "poor", "Average"] * 8)
    (path := tmp_path / "more.csv").write_text(named_rows(["good", "poor", "average", "Median"]))
    assert len(table(text).encode(path)) == 3
    assert table(text, test_path=path).facts["test_rows"] == 3


def test_labels_that_differ_in_leading_zeros_are_different_classes(table, tmp_path):
    text = named_rows(PEOPLE, ("0", "00", "1"))
    assert table(text).facts["class_counts"] == {"0": 8, "00": 8, "1": 8}
    assert table(text, classes=["00", 1]).classes == ["00", "1"]
    (test_path := tmp_path / "test.csv").write_text(named_rows(PEOPLE[:4], ("00", "1")))
    assert table(text, test_path=test_path).folds[0].test.labels.tolist() == [1, 2, 1, 2]
    pd.read_csv(io.StringIO(text), dtype=str).to_excel(tmp_path / "t.xlsx", index=False)
    assert Table(path=tmp_path / "t.xlsx").classes == ["0", "00", "1"]
    assert table(named_rows(PEOPLE, ("0", "0.0", "01", "1.0"))).classes == ["0", "1"]


def test_sodium_is_a_category_except_among_numbers(table):
    text = named_rows(["Na", "K", "NA"] * 8, ("Na", "K"))
    samples = table(text).load()
    assert samples.classes == samples.categories[0] == ["K", "Na"]
    assert np.isnan(samples.values[:, 0]).sum() == 8
    assert table(named_rows(PEOPLE, (0, 1, "Na"))).facts["rows"] == 16
    assert table(named_rows(PEOPLE, ("K", "Li", "Na")), missing=["Na"]).facts["rows"] == 16

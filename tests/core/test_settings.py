from contextlib import suppress

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import qas_bench as qb
from qas_bench.comparison.settings import CompareOptions
from qas_bench.config.options import validated
from qas_bench.config.overrides import flattened, gathered, nested, parse_words
from qas_bench.config.run import RunConfig
from qas_bench.config.yaml_text import MAX_BYTES, dump_yaml, parse_yaml
from qas_bench.loop.setup import check

JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(10**20), 10**20)
    | st.floats(allow_nan=False, allow_infinity=False)
    | st.text()
    | st.sampled_from(["1e-3", "no", "null", "~", "007", "1_000"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=8,
)
PIECES = [*"[]{}:,'\"&*!|>#-.=\n\t ", "a", "1", "1e999", "null", "true", "random", "é", "\0"]
SOUP = st.lists(st.sampled_from(PIECES), max_size=10).map("".join)
KEYS = [*RunConfig.model_fields, "train.steps", "train.init", "limit.gates", "task.name", "a..b"]


def test_words_become_nested_values():
    words = ["task=iris", "task.classes=[0,1]", "train.learning_rate=1e-3", "prune=none", "x='7'"]
    assert nested(parse_words(words)) == {
        "task": {"name": "iris", "classes": [0, 1]},
        "train": {"learning_rate": 0.001},
        "prune": "none",
        "x": "7",
    }


def test_the_command_line_overrides_the_file(tmp_path):
    path = tmp_path / "é x.yaml"
    path.write_text("task: {name: iris, qubits: 2}\nspace: {name: genes, blocks: 2}\nseed: 4\n")
    assert flattened(gathered({"config": path, "task.qubits": 4, "space": "gates"})) == {
        "task.name": "iris",
        "task.qubits": 4,
        "space.name": "gates",
        "seed": 4,
    }


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_is_read(tmp_path, encoding):
    (path := tmp_path / "config.yaml").write_bytes("seed: 4\r\nout: é\r\n".encode(encoding))
    assert gathered({"config": path}) == {"seed": 4, "out": "é"}


@settings(max_examples=200)
@given(JSON)
def test_what_we_write_is_read_back_by_us_and_by_pyyaml(value):
    assert parse_yaml(dump_yaml(value), "text") == value == yaml.safe_load(dump_yaml(value))


@settings(max_examples=500)
@given(st.lists(st.tuples(st.sampled_from(KEYS) | SOUP, SOUP).map("=".join), max_size=3))
def test_any_words_give_a_config_or_a_clear_error(words):
    with suppress(qb.InputError):
        config = check(nested(parse_words(words))).config
        assert check(nested(parse_yaml(dump_yaml(config.to_json()), "config"))).config == config


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("a: !!python/object/apply:os.getcwd []", "tags are not allowed"),
        ("a: &a [1]\nb: [*a, *a]", "aliases"),
        ("[" * 5000, "nested deeper than the limit of 20"),
        ("#" * (MAX_BYTES + 1), "larger than the limit of 1 MiB"),
        ("seed: 1\nseed: 2", "'seed' is given twice"),
        ("a: 1\n---\nb: 2", "2 YAML documents"),
        ("a: [1,\nb", "line 2"),
        ("out: Zoë\n".encode("cp1252"), "not UTF-8"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_yaml_is_plain_and_bounded(text, complaint):
    with pytest.raises(qb.InputError, match=complaint):
        parse_yaml(text, "file")


def test_a_presets_task_options_hold_for_any_task():
    assert gathered({"preset": "synthesis"})["task"] == {"name": "unitary", "tolerance": 1e-8}
    other = gathered({"preset": "synthesis", "task": "state"})
    assert other["task"] == {"name": "state", "tolerance": 1e-8}


def test_a_folder_that_looks_like_a_number_keeps_its_spelling():
    assert parse_words(["out=1.10", "budget=1.10"]) == {"out": "1.10", "budget": 1.1}
    assert parse_words(["out=false"]) == {"out": False}


def test_a_lone_number_is_a_list_only_where_no_number_would_do():
    assert validated(RunConfig, {"sizes": 4}).sizes == [4]
    with pytest.raises(qb.InputError, match="seeds=0"):
        validated(CompareOptions, {"seeds": 0})

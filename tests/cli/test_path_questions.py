import pytest


@pytest.mark.parametrize(
    ("question", "rows"),
    [
        ("reaching eli --start 0 --until 60", "ada 39,bo 54,cy 44,dee 59,eli 60"),
        ("reaching eli --until 60 --stop-at dee", "eli 60"),
        ("reaching eli --until 60 --also-at fay 3 --max-hops 0", "eli 60,fay 3"),
        ("reachable bo --start 15 --until 60 --stop-at dee", "bo 15,cy 15,dee 18"),
        ("reachable bo --start 15 --also cy --also-at fay 3 --max-hops 0", "bo 15,cy 15,fay 3"),
        ("reachable bo --start 15 --until 45 --max-wait 0", "bo 15,cy 15,dee 18"),
    ],
)
def test_answers(question, rows, shell):
    expected = rows.replace(" ", "\t").replace(",", "\n") + "\n"
    assert shell(f"tgstore query calls.tgs {question}")[:2] == (0, expected)


@pytest.mark.parametrize(
    ("question", "blamed"),
    [
        ("reachable bo --max-wait -1", "--max-wait"),
        ("journey bo eli --also-at cy 3", "--start"),
        ("journeys bo --by duration --max-wait 3", "max"),
        ("reaching bo --until 9 --also-at cy soon", "--also-at"),
    ],
)
def test_a_bad_option_is_named(question, blamed, shell):
    result = shell(f"tgstore query calls.tgs {question}")
    assert result[0] == 2 and blamed in result.err


def test_journeys_lists_each_leg_after_the_vertex_that_it_leads_to(shell):
    rows = [
        "vertex source target start end channel",
        "cy bo cy 10 20 phone",
        "dee bo dee 50 55 phone",
    ]
    rows += ["eli bo dee 50 55 phone", "eli dee eli 42 60 video"]
    question = "tgstore query calls.tgs journeys bo --start 15 --until 60 --by hops --header"
    assert shell(question)[:2] == (0, "\n".join(rows).replace(" ", "\t") + "\n")
    assert shell("tgstore query calls.tgs journeys bo --max-hops 0 --json")[:2] == (0, "[]\n")

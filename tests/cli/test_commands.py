import os
import pty
import resource
import subprocess
import sys
from pathlib import Path

import pytest
from typed_stores import CALLS, build_typed, random_contacts, rows_of

import tgstore
from tgstore.cli.main import COMMANDS
from tgstore.jit.dialect.decorators import compile_listeners

TGSTORE = [sys.executable, "-m", "tgstore.cli.main"]


def test_help_and_version(shell):
    assert shell("tgstore --version") == (0, f"tgstore {tgstore.__version__}\n", "")
    for command in COMMANDS:
        assert command in shell("tgstore --help").out
        assert shell(f"tgstore {command} --help").out.startswith(f"usage: tgstore {command}")
    assert shell("tgstore").status == shell("tgstore bild").status == 2


def test_export_extract_and_merge(shell):
    assert shell(f"tgstore build {CALLS} -o built.tgs --attributes channel")[:2] == (0, "")
    assert shell("tgstore export built.tgs --source fay") == (
        0,
        'source,target,start,end,channel\n"fay","ada",58,70,"phone"\n',
        "",
    )
    assert shell("tgstore export built.tgs -o out.parquet --at 7") == (
        0,
        "",
        "wrote 2 contacts to out.parquet\n",
    )
    assert shell("tgstore extract built.tgs -o early.tgs --during - 6")[:2] == (0, "")
    assert shell("tgstore extract built.tgs -o pair.tgs --vertices eli fay")[:2] == (0, "")
    assert shell("tgstore merge early.tgs pair.tgs -o early.tgs")[:2] == (0, "")
    assert [row[:3] for row in rows_of("early.tgs")] == [
        ("ada", "bo", 0),
        ("ada", "cy", 5),
        ("eli", "fay", 65),
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_ways_to_list_vertices(encoding, shell):
    build_typed("labels", "g.tgs")
    Path("list.txt").write_text('日本\r\n\r\nsay "hi"\r\n', encoding)
    lists = "--vertices-from list.txt --vertices a,b '\x1b[31m' NA,=1+1,nobody"
    assert "1 of the vertices" in shell(f"tgstore extract g.tgs -o part.tgs {lists}").err
    kept = {row[0] for row in rows_of("part.tgs")}
    assert kept == {"日本", 'say "hi"', "a,b", "\x1b[31m", "NA", "=1+1"}
    build_typed("integers", "g.tgs")
    status, _, err = shell("tgstore extract g.tgs -o part.tgs --vertices-from list.txt")
    assert status == 1 and "list.txt, line 1" in err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("tgstore query missing.tgs snapshot", "missing.tgs: No such file"),
        ("tgstore query 'a\x1b[2J' snapshot", "a\\x1b[2J"),
        (f"tgstore query {CALLS} snapshot", "not a tgstore"),
        ("tgstore query . snapshot", ""),
        ("tgstore query cut.tgs snapshot", "cut.tgs"),
        ("tgstore export calls.tgs -o calls.tgs", "extract"),
        ("tgstore extract calls.tgs -o calls.tgs", "also an input"),
        ("tgstore build missing.csv -o new.tgs", "missing.csv"),
        ("tgstore-inspect cut.tgs", "cut.tgs"),
    ],
)
def test_a_bad_file_exits_with_1(line, message, shell):
    Path("cut.tgs").write_bytes(Path("calls.tgs").read_bytes()[:-1])
    status, out, err = shell(line)
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert message in err and "unexpected" not in err


@pytest.mark.parametrize("command", [f"build {CALLS}", "merge calls.tgs", "extract calls.tgs"])
@pytest.mark.parametrize("flag", ["--memory lots", "--memory 1", "--sample 0", "--scratch gone"])
def test_a_bad_option_exits_with_2_and_is_named_as_a_flag(command, flag, shell):
    status, _, err = shell(f"tgstore {command} -o new.tgs {flag}")
    assert status == 2 and flag.split()[0] in err and "=" not in err


def test_messages_speak_of_flags(shell):
    Path("odd.csv").write_text("u,v,t,it's (my) duration\n1,2,3,4\n")
    err = shell("tgstore build odd.csv -o new.tgs").err
    assert "--duration 'it'" in err and "--lasts 0" in err and "=" not in err
    assert (
        "--until 1 lies" in shell("tgstore query calls.tgs reachable ada --start 5 --until 1").err
    )


def test_inspect_is_a_command_and_names_attributes(shell):
    rows = [line.split() for line in shell("tgstore inspect calls.tgs").out.splitlines() if line]
    assert ("attribute.0", "channel") in [(row[0], row[-1]) for row in rows]
    by_name = shell("tgstore inspect calls.tgs --section channel")
    assert by_name == shell("tgstore-inspect calls.tgs --section attribute.0")
    assert "phone" in by_name.out


def test_ctrl_c_is_quiet(shell, monkeypatch):
    def interrupted(paged):
        raise KeyboardInterrupt

    monkeypatch.setattr(tgstore, "warmup", interrupted)
    assert shell("tgstore warmup") == (130, "", "")


def test_only_a_terminal_hears_of_compiling_and_only_once(shell, monkeypatch):
    def compile_twice(paged):
        for listener in 2 * compile_listeners:
            listener()

    monkeypatch.setattr(tgstore, "warmup", compile_twice)
    assert shell("tgstore warmup") == (0, "", "")
    screen, terminal = pty.openpty()
    with (
        open(screen, "rb", 0) as shown,
        open(terminal, "w") as stderr,
        monkeypatch.context() as patch,
    ):
        patch.setattr(sys, "stderr", stderr)
        assert shell("tgstore warmup").status == 0
        assert shown.read(1000).count(b"compiling") == 1


@pytest.mark.parametrize("command", [["query", "g.tgs", "contacts"], ["export", "g.tgs"]])
def test_a_closed_pipe_is_quiet(command, shell):
    tgstore.build(random_contacts(7, 50_000), "g.tgs")
    with subprocess.Popen(
        TGSTORE + command, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        assert child.stdout.readline()
        child.stdout.close()
        assert (child.stderr.read(), child.wait()) == (b"", 0)


def test_a_query_suits_any_encoding_and_imports_little(shell):
    build_typed("labels", "g.tgs", row_numbers=True)
    program = (
        "import sys; from tgstore.cli.main import main;"
        "main(['query', 'g.tgs', 'contacts', '--at', '2']);"
        "print(sorted({'pyarrow', 'pandas'} & set(sys.modules)))"
    )
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    out = subprocess.check_output([sys.executable, "-c", program], env=environment)
    assert out == b'say "hi"\t\\u65e5\\u672c\t2\t3\t2\n[]\n'


@pytest.mark.parametrize("command", [["query", "calls.tgs", "contacts"], ["export", "calls.tgs"]])
def test_output_that_is_cut_short_is_an_error(command, shell):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    shell(f"tgstore {' '.join(command)}")  # so that the child has no kernel to compile and save
    with open("out.txt", "wb") as out:
        done = subprocess.run(
            TGSTORE + command,
            stdout=out,
            stderr=subprocess.PIPE,
            env=os.environ | {"PYTHONUNBUFFERED": "1", "PYTHONDONTWRITEBYTECODE": "1"},
            preexec_fn=limit_file_size,
        )
    assert (done.returncode, done.stderr) == (1, b"tgstore: File too large\n")


def test_mathoverflow(shell, data_dir):
    assert shell(f"tgstore build {data_dir}/sx-mathoverflow.txt.gz -o mo.tgs").status == 0
    assert shell("tgstore query mo.tgs out-neighbors 3503 --at 1318120297") == (0, "11142\n", "")

"""The program's frame: arguments, messages, exit statuses, signals and the terminal."""
import json
import os
import pty
import re
import resource
import shutil
import signal
import subprocess

import pytest

LONG_SOLVE = ["--length", "1", "--modes", "800", "--tol", "1e-6", "--threads", "1"]


@pytest.fixture
def line(samples):
    return samples / "line.xml"


def commands(cadkl):
    return re.findall(r"^  (\w+)  +\w", cadkl("--help").stdout, re.M)


def test_version_and_overview(cadkl):
    assert re.fullmatch(r"cadkl \d+\.\d+\.\d+\n", cadkl("--version").stdout)
    assert commands(cadkl) == ["info", "solve", "modes", "sample", "project", "deviation", "fit"]
    bare = cadkl(status=2)
    assert bare.stdout == "" and bare.stderr == cadkl("help").stdout


def test_each_command_explains_itself(cadkl):
    for command in commands(cadkl):
        text = cadkl(command, "--help").stdout
        assert f"\n  cadkl {command} " in text.partition("Examples:")[2]
        assert text == cadkl("help", command).stdout == cadkl(command, "--nonsense", "-h").stdout


@pytest.mark.parametrize("arguments, message", [
    ("", "give the correlation length"),
    ("--lenght 1", "did you mean --length?"),
    ("-length 1", "did you mean --length?"),
    ("--length 1 --tolerance 1e-3", "did you mean --tol?"),
    ("--length 1 --count 3", "an option of 'cadkl sample'"),
    ("--length", "--length needs a value"),
    ("--length --modes 3", "--length needs a value"),
    ("--length 0", "above 0"),
    ("--length -1", "above 0"),
    ("--length nan", "finite"),
    ("--length 1e-300", "above 1e-100 and below 1e100"),
    ("--length big", "such as 5, 5mm"),
    ("--length 1,", "one to three numbers"),
    ("--length 1,2,3,4", "one to three numbers"),
    ("--length 1mm,2in,3in", "one unit"),
    ("--length 1parsec", "no unit 'parsec'"),
    ("--length 1mm", "--unit"),
    ("--length 1 --unit cubit", "cubit"),
    ("--length 1 --capture 1.5", "such as 0.95"),
    ("--length 1 --capture 0,9", "decimal point"),
    ("--length 1 --modes 0", "at least 1"),
    ("--length 1 --modes 2.5", "whole number"),
    ("--length 1 --modes -3", "whole number"),
    ("--length 1 --tol 0", "above 0"),
    ("--length 1 --sigma -1", "above 0"),
    ("--length 1 --degree 1.5", "whole numbers"),
    ("--length 1 --degree 99", "from 1 to 30"),
    ("--length 1 --subdivide 0", "from 1 to"),
    ("--length 1 --kernel gauss", "did you mean gaussian?"),
    ("--length 1 --domain edge", "curve|surface|volume"),
    ("--length 1 --threads 0", "from 1 to 1024"),
    ("--length 1 --max-memory 4", "such as 500M"),
    ("--length 1 --quiet=yes", "takes no value"),
    ("--length 1 extra", "one argument too many"),
    ("--length 1 --nu 2", "add --kernel matern"),
    ("--length 1 --modes 3 --capture 0.9", "not both"),
    ("--length 1 --tol 1e-3 --degree 2", "not both"),
    ("--length 1 --covariance 1", "not both"),
    ("--length 1 -o modes.txt", ".vtu|.h5|.csv|.html"),
])
def test_wrong_usage_says_what_to_do(cadkl, line, arguments, message):
    done = cadkl("solve", line, *arguments.split(), status=2)
    assert message in done.stderr and done.stdout == ""


def test_unknown_command_and_missing_file(cadkl):
    assert "did you mean 'solve'?" in cadkl("sovle", status=2).stderr
    assert "MODEL is missing" in cadkl("info", status=2).stderr
    assert "absent.step" in cadkl("info", "absent.step", status=1).stderr


def test_spellings_of_one_request_agree(cadkl, line, tmp_path):
    def spectrum(*arguments):
        return json.loads(cadkl("solve", "--json", *arguments, cwd=tmp_path).stdout)["eigenvalues"]

    expected = spectrum(line, "--length", "0.25", "--modes", "4")
    shutil.copy(line, tmp_path / "-line")
    for arguments in (["--modes=4", "--length=25%", line],
                      [line, "--modes", "9", "--unit", "m", "--length", "250mm", "--modes", "4"],
                      ["--length", ".25,.25,.25", "--kernel", "Exponential", "--modes=4", "--", "-line"]):
        assert spectrum(*arguments) == pytest.approx(expected, rel=1e-9)


def test_two_lengths_need_a_flat_model(cadkl, samples):
    assert "flat in z" in cadkl("solve", samples / "half-cylinder.xml", "--length", "2,5", status=2).stderr
    two, three = (cadkl.json("solve", samples / "quarter-annulus.xml", "--length", lengths, "--modes", 3)
                  for lengths in ("0.5,1", "0.5,1,7"))
    assert two["eigenvalues"] == pytest.approx(three["eigenvalues"], rel=2e-3)


def test_table_and_json_tell_the_same(cadkl, line):
    arguments = ["solve", line, "--length", "0.5", "--modes", "5", "--sigma", "2"]
    result = cadkl.json(*arguments)
    assert set(result) == {"domain", "unit", "measure", "unknowns", "eigenvalues", "error_estimate",
                           "converged", "total_variance", "variance_error", "seconds", "warnings",
                           "kernel", "length", "sigma", "mode_error", "mode_point_error"}
    assert (result["kernel"], result["length"], result["sigma"]) == ("exponential", [0.5] * 3, 2)
    assert (result["domain"], result["unit"], result["converged"]) == ("curve", "", True)
    assert result["total_variance"] == pytest.approx(4)
    done = cadkl(*arguments)
    rows = re.findall(r"^ +(\d+) +(\S+) +([\d.]+)%$", done.stdout, re.M)
    assert [float(row[1]) for row in rows] == pytest.approx(result["eigenvalues"], rel=1e-5)
    assert float(rows[-1][2]) == pytest.approx(100 * (1 - result["variance_error"]), abs=0.01)
    assert done.stderr == ""


def test_fixed_discretisation_has_no_estimate(cadkl, line):
    result = cadkl.json("solve", line, "--length", "1", "--modes", "3", "--degree", "2", "--subdivide", "8")
    assert result["error_estimate"] is None and result["unknowns"] == 10


def test_json_is_one_object_on_failure_too(cadkl, line):
    assert "absent" in cadkl.json("solve", "absent", "--length", "1", status=1)["error"]
    assert "--bogus" in cadkl.json("solve", line, "--bogus", status=2)["error"]


def test_quiet_keeps_warnings_in_the_json_alone(cadkl, line):
    arguments = ["solve", line, "--length", "50", "--kernel", "gaussian", "--json"]
    loud, quiet = cadkl(*arguments, status=None), cadkl(*arguments, "--quiet", status=None)
    warnings = json.loads(quiet.stdout)["warnings"]
    assert warnings and all(warning in loud.stderr for warning in warnings)
    assert quiet.stderr == ""


def test_missed_tolerance_exits_3_and_still_writes(cadkl, line, tmp_path):
    done = cadkl("solve", line, "--length", "1", "--tol", "1e-17", "-o", tmp_path / "a.csv", status=3)
    assert "NOT reached" in done.stdout and "warning" in done.stderr
    assert (tmp_path / "a.csv").stat().st_size > 0


def test_control_characters_never_reach_the_terminal(cadkl, line, tmp_path):
    name = os.fsdecode(b"\x1b[2J\nna\xc3\xafve\xff\xc2\x9b.xml")
    refused = cadkl("info", name, status=1, cwd=tmp_path).stderr
    assert name[:5] in cadkl.json("info", name, status=1, cwd=tmp_path)["error"]
    shutil.copy(line, tmp_path / name)
    for text in (refused, cadkl("solve", name, "--length", "1", cwd=tmp_path).stdout,
                 cadkl("info", name, cwd=tmp_path).stdout):
        assert "\\x1b[2J\\x0anaïve" in text and "\x1b" not in text and "\x9b" not in text


def test_outputs_are_checked_before_the_model_is_read(cadkl, tmp_path):
    (tmp_path / "model.csv").write_text("no model")
    (tmp_path / "link.csv").symlink_to("model.csv")
    (tmp_path / "folder.vtu").mkdir()
    for target, status, message in [("link.csv", 2, "overwrite the input"), ("no/a.vtu", 1, "no folder no;"),
                                    ("folder.vtu", 1, "it is a folder")]:
        assert message in cadkl("solve", "model.csv", "--length", "1", "-o", target, status=status,
                                cwd=tmp_path).stderr
    assert (tmp_path / "model.csv").read_text() == "no model"


def test_failed_standard_output_is_noticed_and_costs_no_file(cadkl, line, tmp_path):
    with open("/dev/full", "w") as full:
        done = subprocess.run([cadkl.path, "solve", line, "--length", "1", "-o", tmp_path / "a.csv"],
                              stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1 and "cannot write to standard output" in done.stderr
    assert (tmp_path / "a.csv").exists()


@pytest.mark.parametrize("megabytes", [120, 400, 1200])
def test_capped_address_space_gives_an_answer_or_a_message(cadkl, samples, megabytes):
    done = cadkl("solve", samples / "half-cylinder.xml", "--length", "5", status=None, timeout=60,
                 preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (megabytes << 20,) * 2))
    assert done.returncode == 0 or (megabytes < 400 and done.returncode == 1 and "memory" in done.stderr)


def start_on_terminal(cadkl, *arguments):
    """Returns the process and its terminal, once the progress bar shows."""
    terminal, side = pty.openpty()
    child = subprocess.Popen([cadkl.path, *arguments], stdout=subprocess.PIPE, stderr=side,
                             env={**os.environ, "TERM": "xterm"})
    os.close(side)
    shown = b""
    while not re.search(rb"\r\[[#.]+\] +\d+%", shown):
        shown += os.read(terminal, 4096)
    return child, terminal


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_signal_ends_the_run_and_leaves_no_file(cadkl, samples, tmp_path, number):
    child, terminal = start_on_terminal(cadkl, "solve", samples / "half-cylinder.xml", *LONG_SOLVE,
                                        "-o", tmp_path / "a.vtu")
    try:
        child.send_signal(number)
        assert child.wait(timeout=30) == -number
    finally:
        child.kill()
        child.communicate()
        os.close(terminal)
    assert list(tmp_path.iterdir()) == []


def test_signal_ends_a_run_that_waits_for_its_input(cadkl, tmp_path):
    os.mkfifo(tmp_path / "model")
    with subprocess.Popen([cadkl.path, "info", tmp_path / "model"]) as child, open(tmp_path / "model", "w"):
        child.send_signal(signal.SIGINT)
        assert child.wait(timeout=30) == -signal.SIGINT

import subprocess
import sys

HEADER = "from simsched.core.compiling import compiled\n"


def test_a_change_in_an_imported_function_or_constant_is_compiled_anew(tmp_path):
    (tmp_path / "caller.py").write_text(
        f"{HEADER}from callee import step\nfrom constants import OFFSET\n@compiled\ndef run(n):\n"
        "    return step(n) + OFFSET\n"
    )

    def result(factor, offset):
        (tmp_path / "callee.py").write_text(f"{HEADER}@compiled\ndef step(n):\n    return {factor} * n\n")
        (tmp_path / "constants.py").write_text(f"OFFSET = {offset}\n")
        script = "import caller; print(caller.run(1), len(caller.run.stats.cache_hits))"
        done = subprocess.run([sys.executable, "-B", "-c", script], cwd=tmp_path, capture_output=True, text=True)
        return done.stdout.split() or done.stderr

    assert result(2, 10) == ["12", "0"]
    assert result(3, 10) == ["13", "0"]
    assert result(3, 20) == ["23", "0"]
    assert result(3, 20) == ["23", "1"]  # unchanged code still comes from the cache

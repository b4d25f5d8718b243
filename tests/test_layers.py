import subprocess
import sys


def test_the_engine_imports_nothing_of_the_dashboard():
    program = "import sys, spinleap; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert "spinleap" in loaded
    assert not {"panel", "bokeh", "holoviews", "param", "spinleap_app"} & set(loaded)

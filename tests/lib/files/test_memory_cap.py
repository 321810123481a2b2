import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on the address space")

ROOT = Path(__file__).parents[3]
# A table's refusal comes before its first row does.
REFUSALS = {
    "uploaded photo": "Refused: That photo is larger than 20 MB",
    "uploaded JSON": "Refused: A JSON body may have up to 28 MB",
    "photo bytes": "larger than 20 MB",
    "CSV bytes": "limit of 1,024 MB",
    "JSON bytes": "limit of 100 MB",
    "pixels": "over 65 megapixels",
    "rows": "limit of 1,000,000 rows",
    "zip": "limit of 200 MB",
    "zipped area": "limit of 200 MB",
    "understated zip": "zip file is damaged",
    "gzip": "limit of 200 MB",
    "XML nesting": "50 levels",
    "KML nesting": "50 levels",
    "JSON nesting": "50 levels",
}


def test_input_past_each_stated_limit_is_refused_with_64_mb_to_spare(tmp_path):
    paths = {"PYTHONPATH": os.pathsep.join([str(ROOT), str(ROOT / "platform")]), "TMPDIR": str(tmp_path)}
    command = [sys.executable, "-m", "tests.lib.files.capped", tmp_path]
    endings = json.loads(subprocess.check_output(command, env=os.environ | paths))
    assert (endings.pop("a good file"), endings.pop("the cap itself")) == ("read", "MemoryError: ")
    assert endings.keys() == REFUSALS.keys()
    assert {name: said for name, said in endings.items() if REFUSALS[name] not in said} == {}

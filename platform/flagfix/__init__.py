import sys

from flagfix.moved import MovedModules

sys.meta_path.insert(0, MovedModules())

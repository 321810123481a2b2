"""The policies, a module for each family. `assign.catalogue` names them."""

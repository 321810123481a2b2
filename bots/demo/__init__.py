"""`flagfix demo` and `flagfix replay`: a simulated town, which uses the real bot through the sandbox."""

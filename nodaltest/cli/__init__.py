"""The `nodaltest` command. It computes nothing: each subcommand makes one call of the library.

`main` finds the module in `commands/`, whose options come from `options`, `reading` and
`covariates`. `batch` calls the library for each input, `results` adjusts and writes what comes
back, and `output` decides where it goes. `invocation` remembers the call, so that a remedy can be
printed as a whole command to run next.
"""

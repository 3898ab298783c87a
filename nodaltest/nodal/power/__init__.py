"""The power of the test, by simulation (the paper's section 3).

`power.power` checks its arguments and lists the scenarios: each is a size and an effect.
`study.Study` draws data sets for each from one of the `alternatives`, and counts the statistics
above the null's critical value. `study.find_sample_size` searches over sizes for a target power.
"""

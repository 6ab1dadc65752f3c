"""Names the scenarios. It imports no numpy, so that `--help` can list them quickly."""

SCENARIOS = {
    "healthy": "even breathing, with sighs, dreams and a turn now and then",
    "periodic": "episodes of periodic breathing, with and without pauses",
    "fibrillation": "the same with an irregular pulse and ectopic beats",
    "apnea": "isolated pauses of 15 to 45 s",
    "restless": "even breathing, but movement, loose electrodes, a slipping belt and getting up",
    "night": "a sleeper with heart failure, and some of everything",
    "clothed": "that night through night clothes: a small QRS beside large, slow artefact",
    "emergency": "a stopped heart and the other emergencies in turn, for practice",
}
# The \b keeps click from wrapping the lines.
SCENARIO_HELP = "\n".join(["\b\nScenarios:", *(f"  {name:<14}{words}" for name, words in SCENARIOS.items())])

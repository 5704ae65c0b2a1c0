"""From the best fit to what users are told: suspects, effects, verdicts, curves and estimates."""

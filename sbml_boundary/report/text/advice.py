"""What to do next, and how far to trust the answer."""

from sbml_boundary.inference.findings import BOUNDARY, UNDETERMINED
from sbml_boundary.report.outcome import Outcome
from sbml_boundary.report.text.answer import unseen
from sbml_boundary.report.text.cells import data_size
from sbml_boundary.report.text.fit.estimates import starts_line
from sbml_boundary.report.text.hidden_part import advice as species_to_measure
from sbml_boundary.report.text.wording import all_of, grouped, sentence, with_verdict
from sbml_boundary.workflow.method import EVIDENCE, FIT, MEMORY

_METHODS = {
    MEMORY: "The memory test asks whether the part of a rate of change that the measured species do not explain "
    "persists in time, as noise would not.",
    FIT: "The fit test refits the model's constants, starting amounts and scales, and asks whether the data still call "
    "for an unknown input on a species.",
    EVIDENCE: "The evidence method compares each species' unexplained rate of change with a threshold. It does not "
    "control false alarms, and measurement noise misleads it.",
}


def next_steps(outcome: Outcome) -> list[str]:
    """Beyond the proposals, and the remedies of single species."""
    run, completion = outcome.run, outcome.completion
    steps = [species_to_measure(outcome.influence)]
    if completion and completion.next_experiment:
        has_times = completion.advised is not None and completion.advised.times
        unit = f" Times are in {outcome.run.study.time_unit}." if has_times and outcome.run.study.time_unit else ""
        steps.append(sentence(f"Next experiment: {completion.next_experiment}") + unit)
    if completion and completion.pieces and not (run.fitted.findings.fit and run.fitted.findings.fit.why_unwritable):
        steps.append("--completed-out FILE writes the model with hypothesis 0, and --hypothesis N chooses another.")
    if run.study.network is None and (outcome.suspects or with_verdict(outcome.table, UNDETERMINED)):
        steps.append(
            "Give a model of the measured species as well, even a rough one. Then detect and audit can answer from one "
            "experiment on, and propose what is missing."
        )
    elif run.can_complete and outcome.suspects and not completion and not outcome.why_no_completion:
        how = "Leave out --no-proposals" if outcome.fit else "Add --method fit"
        steps.append(f"{how} to have mechanisms proposed for the missing part.")
    elif run.has_hypotheses and not completion and not outcome.why_no_completion:
        steps.append(
            "Leave out --no-proposals to try single mechanisms too, which can show a gap that this test misses."
        )
    return list(filter(None, steps))


def steps_for_report(outcome: Outcome) -> list[str]:
    table, steps = outcome.table, next_steps(outcome)
    driven = with_verdict(table, BOUNDARY)
    if driven and not outcome.influence.measure_next and not outcome.pieces:
        steps.insert(0, f"Look for what else binds, makes, modifies or removes {all_of(driven)}.")
    if outcome.suspects or outcome.pieces:  # the remedies of the others stand under the table
        table = table[table.index.isin([name for members in outcome.suspects for name in members])]
    fits = outcome.fit and outcome.fit.converged and not outcome.run.has_gap and not outcome.pieces
    verb = "To rule out smaller gaps at" if fits else "For"
    steps += [sentence(f"{verb} {all_of(names)}: {remedy}") for remedy, names in grouped(table["remedy"]).items()]
    return steps or ["Nothing calls for action. The answer holds for these conditions; others may yet show a gap."]


def trust(outcome: Outcome) -> list[str]:
    settings, table = outcome.settings, outcome.table
    points = [f"It rests on {data_size(outcome)}. {_METHODS[settings['method']]}"]
    points += filter(None, [starts_line(outcome.fit)])
    if outcome.hypotheses:
        points.append(
            "A probability compares the hypotheses that were tried. A mechanism that fits is not thereby true."
        )
    if "level" in settings:
        points.append(
            f"If nothing is hidden, noise alone should give a finding in at most {100 * settings['level']:g}% of such "
            f"data sets. Interior means that an effect of {100 * settings['min_effect']:g}% would have shown."
        )
    others = table.drop([name for members in outcome.suspects for name in members])
    if outcome.suspects and "effect" in table and len(open_cases := others[others["verdict"] == UNDETERMINED]):
        points.append(f"Undetermined is not cleared. {unseen(open_cases)}")
    caveats = grouped(table.loc[table["verdict"] != UNDETERMINED, "reason"])
    points += [sentence(f"{all_of(names)}: {reason}") for reason, names in caveats.items()]
    if outcome.suspects and not outcome.run.study.is_simulated:
        mimic = "a wrong rate law" if outcome.fit else "a drifting instrument"
        points.append(f"An undeclared stimulus or {mimic} can look the same as a hidden partner.")
    return points + [note for note in outcome.notes if note.startswith("Warning")]

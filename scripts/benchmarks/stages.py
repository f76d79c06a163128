"""Prints where the time of a zero goes, by running the stages of a scan in turn in this process."""

import pickle
import time
from collections import Counter

from scanner.cli.formats import Format, Renderer
from scanner.engine import account, survey, sweep
from scanner.engine.plan import Plan
from scanner.events import EVENT_TYPES, Zero
from scanner.functions.lseries.xi import Xi
from scanner.settings import Settings
from scanner.stream.sequencer import Sequencer, Tally

ZEROS = 200_000
spent = Counter()


def clocked(stage, function):
    def timed(*arguments, **options):
        began = time.perf_counter()
        result = function(*arguments, **options)
        spent[stage] += time.perf_counter() - began
        return result

    return timed


def main():
    Xi.window = clocked("evaluation", Xi.window)
    account.integrate = clocked("quadrature", account.integrate)
    sweep.jumps_between = clocked("drift correction", sweep.jumps_between)
    sweep.read_jumps = clocked("recovery and polishing", sweep.read_jumps)
    plan = Plan("xi", Settings(count=ZEROS))
    outputs = {
        "zeros": (Renderer(Format.TEXT, [Zero], bare_zeros=True), False),
        "scan --format jsonl": (Renderer(Format.JSONL, EVENT_TYPES.values()), True),
    }
    sequencers = {name: Sequencer(plan, Tally(plan.start, 1)) for name in outputs}

    def coordinate(name, reply):
        (renderer, with_crossings), (block, findings, _) = outputs[name], pickle.loads(reply)
        renderer.render(sequencers[name].advance(block, findings, with_crossings))

    while (tally := sequencers["zeros"].tally).reached is None:
        surveyed = clocked("survey", survey.survey)(plan, plan.block_at(tally.position), False)
        for name in outputs:
            clocked(name, coordinate)(name, pickle.dumps(surveyed))

    micros = {stage: 1e6 * seconds / ZEROS for stage, seconds in spent.items()}
    worker = micros.pop("survey")
    coordinator = {name: micros.pop(name) for name in outputs}
    micros["pairing, counting and the rest"] = worker - sum(micros.values())
    for stage, cost in micros.items():
        print(f"worker: {stage}\t{cost:.1f} µs a zero")
    for name, cost in coordinator.items():
        print(f"coordinator: {name}\t{cost:.1f} µs a zero; it feeds {worker / cost:.1f} workers")


if __name__ == "__main__":
    main()

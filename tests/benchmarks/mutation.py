"""The full mutation run: `python tests/benchmarks/mutation.py`. It needs Icarus."""

import sys
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from mutants import SUBJECTS, survivors


def main():
    totals = Counter()
    for subject in SUBJECTS:
        count, passed, missed = survivors(subject, 32, seed=0)
        totals.update(
            mutants=count,
            caught=count - len(passed),
            harmless=len(passed) - len(missed),
            missed=len(missed),
        )
        print(*subject, f"{count - len(passed)} of {count} caught", flush=True)
        for change in passed:
            print("  MISSED" if change in missed else "  no difference seen:", change, flush=True)
    print(dict(totals))
    return bool(totals["missed"])


if __name__ == "__main__":
    sys.exit(main())

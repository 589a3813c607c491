"""Tables of choices made by a known rule."""

import numpy as np
import pandas as pd


def choices(utility, decisions=200, seed=0, noise=0.0, size=5, demonstrator=None):
    rng = np.random.default_rng(seed)
    rows = decisions * size
    frame = pd.DataFrame(
        {"decision": np.arange(decisions).repeat(size), "candidate": list("abcdefgh"[:size]) * decisions}
    )
    frame["episode"] = f"{demonstrator}{seed}-" + (frame.decision // 10).astype(str)
    frame["hour"] = rng.integers(0, 24, decisions).repeat(size)
    for name in ("due", "length", "value"):
        frame[name] = rng.uniform(1, 10, rows).round(3)
    frame["colour"] = rng.choice(["red", "green", "blue"], rows)
    best = np.asarray(utility(frame)).reshape(decisions, size).argmax(axis=1)
    best = np.where(rng.random(decisions) < noise, rng.integers(size, size=decisions), best)
    frame["chosen"] = (np.arange(size) == best[:, None]).ravel().astype(int)
    return frame if demonstrator is None else frame.assign(demonstrator=demonstrator)

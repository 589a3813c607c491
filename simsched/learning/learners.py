"""The learners by name."""

DEFAULT = "auto"

_CLASSIFIERS = {
    "tree": "a decision tree",
    "knn": "the five nearest neighbours",
    "logistic": "logistic regression",
    "svm": "an RBF support vector machine",
    "network": "a neural network",
}
_FORMULATIONS = {
    "pairwise": "differences between two candidates",
    "pointwise": "each candidate alone",
    "naive": "all candidates side by side",
}

LEARNERS = {
    "auto": "The default: readable rules, with boosted trees on top where held-out episodes show that they help.",
    "rules": "The readable rules alone, so that `explain` shows the whole model.",
    **{
        f"{formulation}-{name}": f"From the paper: {classifier} on {examples}."
        for formulation, examples in _FORMULATIONS.items()
        for name, classifier in _CLASSIFIERS.items()
    },
    "pairwise-consistent": "From the paper's appendix: a tree whose preferences agree with its cumulative ranking.",
}

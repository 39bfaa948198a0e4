"""Each eye's colour, on paper and on the operator's dark screen. None is a file's event."""

ON_PAPER = {"right": "#b5442e", "left": "#1f6aa5", None: "#30343a"}
ON_SCREEN = {"right": "#f08a6c", "left": "#6cb4f0", None: "#9ad0a8"}

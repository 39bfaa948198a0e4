"""Every number that the methods depend on, with where it came from.

Each class gathers those of one method, and each attribute is marked with one of the types below.
They are not for changing at run time: the published figures hold for these values only.
"""

from typing import Annotated, TypeVar

_T = TypeVar("_T")
# It follows from mathematics or physics, in the way that its comment says.
Derived = Annotated[_T, "derived"]
# It comes from the source that its comment or its class names.
Published = Annotated[_T, "published"]
# It was adjusted until a benchmark came out well. Its class says on which data.
Tuned = Annotated[_T, "tuned"]
# It is a judgement, a convention or a limit on cost, and was fitted to no data.
Chosen = Annotated[_T, "chosen"]

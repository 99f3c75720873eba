from scipplugin._checks import Bools, Floats

def best_set(
    weights: Floats,
    costs: Floats,
    sizes: Floats,
    base: float,
    room: float,
    tolerance: float,
    work: int,
) -> tuple[float, Bools, int]: ...

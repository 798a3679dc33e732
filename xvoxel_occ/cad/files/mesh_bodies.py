"""From a file's triangles to solids, with a note on whatever is mended. Errors are clauses, for the caller to place."""

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Floats
from ...errors import XVoxelError
from ..faceted import Faceted
from ..faceted.faces import faces_of
from ..faceted.manifolds import manifold_from
from ..faceted.mending import Mending
from ..faceted.shells import Shell, bodies_among, shell_numbers, shells_of
from ..topology import diagonal
from .bodies import Names, extent, listed
from .meshes.triangles import Triangles

_MOST_SHELLS = 2000  # more is a heap of loose triangles, and each takes time
_LARGEST_COORDINATE = 1e9  # mm: no part lies farther off, and squares of much more would overflow
# Of the whole area. An open shell of less is a stray piece, and one of more is a body with a gap.
_STRAY = 1e-3
# A closed shell whose mean thickness is less than this many times the noise is a sheet with two sides.
_LEAST_THICKNESS = 4


class MeshBodies:
    """The bodies that the triangles make. One that cannot be used is refused only when it is asked for."""

    def __init__(self, found: Triangles) -> None:
        """`found` is in mm."""
        if not len(found.triangles):
            raise XVoxelError("it holds no triangles. Export the part again")
        used = np.unique(found.triangles)
        found = found._replace(points=found.points[used], triangles=np.searchsorted(used, found.triangles))
        if not (np.abs(found.points) < _LARGEST_COORDINATE).all():
            raise XVoxelError("it has a vertex that is not a finite number of any likely size. Export it again")
        mending = Mending(found.points, found.triangles, found.noise)
        if not len(mending.triangles):
            raise XVoxelError("its triangles have no area. Export the part again")
        numbers, twins = shell_numbers(mending)
        if numbers.max() >= _MOST_SHELLS:
            raise XVoxelError(
                f"its triangles make {numbers.max() + 1:,} separate pieces, and the limit is {_MOST_SHELLS:,}. "
                "Export one closed solid"
            )
        shells = shells_of(mending, numbers, twins)
        least = _STRAY * sum(each.areas.sum() for each in shells)
        strays = [each for each in shells if _is_stray(each, least)]
        self._shells = bodies_among([each for each in shells if each not in strays])
        if not self._shells:
            raise XVoxelError("its triangles enclose no volume. Export the part as a solid, and not as a surface")
        self.names = [_names_of(shell, found) for shell in self._shells]
        self.notes = _mending_notes(mending, found.noise)
        if strays:
            places = listed(extent(each.box) for each in strays)
            self.notes.append(f"Triangles that enclose no volume were left out: {places}.")

    def check(self) -> None:
        """Refuse them all if any is open."""
        for shell in self._shells:
            _check(shell)

    def turned(self, number: int) -> int:
        """How many triangles of a body the file has facing into the material."""
        shell = self._shells[number]
        return int(shell.are_turned.sum()) + sum(int((~each.are_turned).sum()) for each in shell.cavities)

    def solid(self, number: int) -> Faceted:
        """Builds one of the bodies."""
        shell = self._shells[number]
        shells = [shell, *shell.cavities]
        for each in shells:
            _check(each)
        starts = np.cumsum([0, *(len(each.points) for each in shells)])
        triangles = [shell.triangles, *(each.triangles[:, ::-1] for each in shell.cavities)]
        points = np.vstack([each.points for each in shells])
        noise = np.concatenate([each.noise for each in shells])
        body = manifold_from(points, np.vstack([each + start for each, start in zip(triangles, starts, strict=False)]))
        # Triangles without width have no normal to speak of.
        mesh = body.simplify(float(noise.min())).to_mesh64()
        kept = np.array(mesh.vert_properties)
        return Faceted(*faces_of(kept, np.array(mesh.tri_verts, np.int64), noise[KDTree(points).query(kept)[1]]))


def _is_stray(shell: Shell, least_area: float) -> bool:
    area = shell.areas.sum()
    if not shell.is_closed:
        return bool(area < least_area)
    return shell.is_orientable and bool(2 * shell.volume <= _LEAST_THICKNESS * shell.noise.min() * area)


def _names_of(shell: Shell, found: Triangles) -> Names:
    """Those that all its triangles have. Some programs make a group of each face."""
    first, *others = (found.names[group] for group in np.unique(found.groups[shell.sources]))
    return tuple(name for name in first if all(name in each for each in others))


def _check(shell: Shell) -> None:
    cure = "Export it again as a solid, or repair it in a mesh editor"
    if not shell.is_closed:
        box = np.array([shell.rim.min(axis=0), shell.rim.max(axis=0)])
        raise XVoxelError(
            f"its triangles do not close: {len(shell.rim):,} edges are open, {extent(box)}. That is more than a crack "
            f"or a small hole. {cure}"
        )
    if not shell.is_orientable:
        raise XVoxelError(
            f"its triangles {extent(shell.box)} have no clear inside, as when a wall is left within. {cure}"
        )
    if (point := shell.buried_point()) is not None:
        raise XVoxelError(f"its surface passes through itself at {_place(point, shell)}. {cure}")


def _place(point: Floats, shell: Shell) -> str:
    decimals = 3 - int(np.floor(np.log10(diagonal(shell.box))))
    return f"({', '.join(f'{round(value, decimals) + 0.0:g}' for value in point.tolist())})"


def _mending_notes(mending: Mending, noise: float) -> list[str]:
    done = []
    if mending.duplicates:
        done.append(f"{_counted(mending.duplicates, 'duplicate triangle')} left out")
    if mending.widest_crack > noise:
        done.append(f"cracks of up to {mending.widest_crack:.2g} mm were closed")
    if mending.holes:
        done.append(f"{_counted(len(mending.holes), 'hole')} filled, with {sum(mending.holes):.3g} mm² in all")
    return [f"The mesh was mended: {'; '.join(done)}."] if done else []


def _counted(count: int, noun: str) -> str:
    return f"1 {noun} was" if count == 1 else f"{count:,} {noun}s were"

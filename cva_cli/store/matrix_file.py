"""The arrays of matrix.h5."""

from cva_cli.credit.matrix import RatingMatrix
from cva_cli.store.files import Output, Saved


def write_matrix(output: Output, matrix: RatingMatrix) -> None:
    output.root["generators"] = matrix.generators


def read_matrix(saved: Saved) -> RatingMatrix:
    return RatingMatrix(tuple(saved.table("matrix")["from"][:-1]), saved.array("generators"))

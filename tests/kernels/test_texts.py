"""The writers' loops against their plain twins."""

import re
from itertools import count
from random import Random

from helpers import parse, random_newick

from ilpdtl.kernels.texts import add_text_element, nested, numbered_nodes, path_data


def test_a_path_has_its_points_and_boxes_in_whole_units():
    random = Random(1)
    numbers = [0, -0.04, 0.25, 0.35, 1e9, *(random.uniform(-500, 500) for _ in range(5))]
    points, box = list(zip(numbers[::2], numbers[1::2], strict=True)), numbers[-4:]
    a, b, c, d = (round(10 * x) for x in box)
    line = "M" + " ".join(str(round(10 * x)) for x in numbers)
    assert path_data([points, points], [box], 10) == f"{line}{line}M{a} {b}H{c}V{d}H{a}"
    add_text_element(elements := [], 1.26, -3, ' id="a"', "é", 10)
    assert elements == ['<text x="13" y="-30" id="a">é</text>']


def test_nodes_without_a_label_are_numbered():
    text, numbers = "(((A:1):2):1,((B:1,C:1)7:1):2)8", count(9)
    assert numbered_nodes(text, 9) == re.sub(r"\):", lambda _: f"){next(numbers)}:", text) != text


def test_a_tree_is_nested_as_by_recursion():
    tree = parse(random_newick([f"S{i}" for i in range(30)], Random(2)))

    def plain(node):
        below = ",".join(map(plain, tree.children[node]))
        return f"({below}){node}" if below else str(node)

    assert nested(tree.children.__getitem__, str, 0) == plain(0)

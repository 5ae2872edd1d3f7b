"""Long plants with few parameters: shafts of discs, and rods that conduct heat."""

import random

import exactint as xi


def shuffled(A, B, seed):
    """The same pair with its states in another order."""
    order = random.Random(seed).sample(range(len(A)), len(A))
    return [[A[i][j] for j in order] for i in order], [B[i] for i in order]


def shaft(discs, driven=(0,), springs=None, damper="0", inertias=None):
    """A and B for discs with the friction b, between which are springs and dampers. The angles come first."""
    springs, inertias = springs or ["k"] * (discs - 1), inertias or ["J"] * discs
    A = [[int(j == discs + i) for j in range(2 * discs)] for i in range(discs)]
    for i, inertia in enumerate(inertias):
        row, beside = [0] * (2 * discs), [j for j in (i - 1, i + 1) if 0 <= j < discs]
        for j in beside:
            row[j] = f"({springs[min(i, j)]})/{inertia}"
            row[discs + j] = 0 if damper == "0" else f"{damper}/{inertia}"
        row[i] = f"-({' + '.join(springs[min(i, j)] for j in beside)})/{inertia}"
        row[discs + i] = f"-(b + {len(beside)}*{damper})/{inertia}"
        A.append(row)
    return A, [[f"1/{inertias[k]}" if i == discs + k else 0 for k in driven] for i in range(2 * discs)]


def rod(links, capacities, loss="h", flow="0", ends=("0", "0")):
    """A for cells that exchange heat with their neighbours, lose some, and take a flow from the one before."""
    sides, A = [ends[0], *links, ends[1]], []
    for i, capacity in enumerate(capacities):
        rates = {
            i - 1: f"{sides[i]} + {flow}",
            i: f"-({sides[i]} + {sides[i + 1]} + {flow} + {loss})",
            i + 1: sides[i + 1],
        }
        A.append([f"({rates[j]})/({capacity})" if j in rates else 0 for j in range(len(capacities))])
    return A


def dual(A, B, **parameters):
    return xi.Plant(list(zip(*A, strict=True)), C=list(zip(*B, strict=True)), parameters=parameters)

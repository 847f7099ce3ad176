"""A household with an uncertain wage chooses how much to save: hundreds of actions in each state."""

import numpy as np
import scipy.sparse as sp

import pyvlcp

assets = np.linspace(0, 12, 300)
wages = np.array([0.4, 1.0])
next_wage = np.array([[0.6, 0.4], [0.1, 0.9]])
interest, patience = 0.02, 0.96

# A state is a level of assets with a wage. An action is the level kept, if that leaves something to eat.
eaten = (1 + interest) * assets[:, None, None] + wages[None, :, None] - assets[None, None, :]
level, wage, kept = np.nonzero(eaten > 0)
moves = sp.kron(sp.identity(assets.size), next_wage, format="csr")[kept * wages.size + wage]
result = pyvlcp.solve_mdp(np.log(eaten[level, wage, kept]), moves, patience, level * wages.size + wage, kept)

saved = assets[result.sigma].reshape(assets.size, wages.size)
target = assets[np.argmax(saved[:, 1] <= assets)]
print(f"{result.status} in {result.iterations} steps: on the high wage the household saves up to {target:.2f}")
assert result.status == "solved" and (saved[:, 0] <= assets).all() and 0 < target < assets[-1]

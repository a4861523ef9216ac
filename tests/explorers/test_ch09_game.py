"""The game's rules, and what it keeps from the player."""

import numpy as np
import pytest

import degkit as dk
from degkit.explorers.ch09_board import Board
from degkit.explorers.ch09_game import COSTS, PIPE, PIPES, Game, rivals, settle
from degkit.maintenance import Luck


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", ["Periodic", "Adaptive"])
def test_following_a_plan_by_hand_gives_its_bill(name, seed):
    game, plan = Game(seed=seed), rivals(PIPE, 15, COSTS)[name]
    while not game.over:
        game.wait()
        due = np.floor(plan.wait(PIPE, 15, level=game.known["reading"].to_numpy()))
        game.inspect(game.known.index[game.known["unseen"] >= np.maximum(due, 1)])
        game.replace(game.known.index[game.known["reading"] >= plan.limit])
    bills = game.bills()
    assert list(bills.loc["You"]) == pytest.approx(list(bills.loc[name]))


def test_leaks_stay_hidden_until_they_are_found():
    game, other = Game(seed=0), Game(seed=1)
    game.wait(29), other.wait(29)
    assert game.events.empty
    assert game.paths.empty
    assert game.known.equals(other.known)
    assert game.scene(10).readouts["Spent"] == "0"
    with pytest.raises(dk.InputError, match="only year 29"):
        game.bills()

    assert game.inspect("A") == "A was leaking, and has been replaced."
    assert set(game.events["asset"]) == {0}
    (failed,) = game.events["time"][game.events["event"] == "failure"]
    assert game.scene(10).readouts["Spent"] == f"{2 + 200 + 100 * (29 - failed):,.0f}"


def test_idle_moves_are_free_and_say_why():
    game = Game()
    assert "Let some years pass" in game.inspect()
    game.wait(2), game.inspect("AB"), game.replace("BC")
    for move, pipes in ((game.inspect, "ABC"), (game.replace, "BC")):
        assert "nothing to do" in move(pipes)
    assert game.events["cost"].sum() == 2 * 2 + 2 * 50
    with pytest.raises(dk.InputError, match="no pipe 'Z'"):
        game.inspect("Z")
    with pytest.raises(dk.InputError, match="whole number"):
        game.wait(0.5)


def test_the_hand_back_charges_for_the_wall_that_is_gone():
    luck = Luck(PIPE, 15, assets=2000, horizon=5, step=1, rng=0)
    bill = luck.run(dk.LevelPolicy(interval=5, limit=0), costs=COSTS)  # all replaced at the end
    spent = settle(bill, COSTS).mean()
    assert spent["inspection"] == spent["preventive"] == 0
    assert spent["hand-back"] == pytest.approx(50 * 5 / 15, rel=0.03)


def test_reset_keeps_the_luck_and_resample_changes_it():
    board, other = Board(seed=3), Board(seed=3)

    def readings():
        board.play("wait", 4), board.play("inspect", PIPES)
        return list(board.game.known["reading"])

    first = readings()
    board.resample()
    second = readings()
    board.play("wait", 30)
    assert list(board.readouts) == ["You", "Adaptive", "Periodic", "Age", "To failure"]
    board.reset()
    assert readings() == second != first
    assert board.error is None
    assert other.game.year == 0
    board.close(), other.close()


def test_the_saved_picture_is_of_another_game():
    board = Board()
    data, metadata = board._repr_mimebundle_()
    assert "Year: 0 of 30" in data["text/plain"]
    assert "12 of 30" in metadata["image/png"]["alt"]
    board.close()

import numpy as np
import pytest

import harness

pytest.importorskip("gymnasium")
CASE = {"buildings": "low", "comfort": "adaptive", "days": 1}


@pytest.mark.filterwarnings("ignore:.*(render modes|symmetric and normalized)")
@pytest.mark.parametrize("scenario", ["office", "summer", "working-week"])
def test_gymnasiums_own_check(scenario):
    from gymnasium.utils.env_checker import check_env

    with harness.make_env(harness.load(scenario, days=1, set={"sensor.noise": 0.1}), forecast_steps=4) as env:
        check_env(env)


def test_a_policy_scores_as_the_same_controller_does_in_a_study():
    class Thermostat:
        def decide(self, observation):
            return (observation.temperature < observation.lower + 1) * 0.25 * observation.capacity

    expected = harness.run(harness.load(**CASE, controllers=[Thermostat()])).summary.iloc[0]
    with harness.make_env(harness.load(**CASE), comfort_price=0) as env:
        env.reset()
        rewards, ended = [], False
        while not ended:
            action = Thermostat().decide(env.observation) / env.observation.capacity
            _, reward, _, ended, info = env.step(action.astype(np.float32))
            rewards.append(reward)
        with pytest.raises(harness.RunError, match="reset"):
            env.step(action)
    assert len(rewards) == 96 and expected.energy_kwh > 0 and -sum(rewards) == pytest.approx(expected.cost_eur)
    assert info["kpis"] == pytest.approx({key: expected[key] for key in info["kpis"]}, nan_ok=True)

from power import WATTS


class Steady:
    def decide(self, observation):
        return [WATTS] * 5


class Broken:
    def decide(self, observation):
        raise ValueError("no plan")

"""A player who uses the server through Flask's test client."""

from simsched.running.cases import Case
from simsched.running.sources import problem_source
from simsched.web.play.server import create_app
from simsched.web.play.session import Session, Setup


class Player:
    def __init__(self, problem, out, name="tester", objective=None, skip_forced=False, **more):
        source = problem_source(problem, objective)
        self.session = Session(Setup(lambda number: Case(source, number), out, name, skip_forced=skip_forced, **more))
        self.client = create_app(self.session).test_client()
        self.state = self.client.get("/state").json

    def post(self, verb, candidate=None):
        return self.client.post("/click", json={"turn": self.state["turn"], "verb": verb, "candidate": candidate})

    def click(self, verb, candidate=None):
        with self.post(verb, candidate) as response:
            assert response.status_code == 200, response.json
            self.state = response.json

    def listed(self, blocked=False):
        return [k for k, c in enumerate(self.state["decision"]["candidates"]) if (c["obstacle"] is not None) == blocked]

    def take(self, times=10**6):
        while self.state["decision"] and (times := times - 1) >= 0:
            self.click("answer", self.listed()[0])
        return self

    def choose(self, words):
        self.click("answer", [one["words"] for one in self.state["decision"]["candidates"]].index(words))

    def rows(self):
        """What the page says of each candidate."""
        decision = self.state["decision"]
        return {
            one["words"]: {column["heading"]: column["texts"][k] for column in decision["details"]}
            for k, one in enumerate(decision["candidates"])
        }

    def board(self, title):
        return next(board["rows"] for board in self.state["scene"]["boards"] if board["title"].startswith(title))

    def scores(self):
        return {row["name"]: row["amount"] for row in self.client.get("/scores").json}

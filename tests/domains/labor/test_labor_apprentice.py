import simsched


def test_an_apprentice_of_the_mock_nurse_accelerates_and_cancels():
    busy = {"load": 1.3, "warm_up_days": 1}
    frame = simsched.record("labor", "expert", episodes=3, settings=busy).to_frame()
    lessons = frame[(frame.question == "booking") | (frame.decision.astype(int) % 15 == 0)]  # few others, for speed
    model = simsched.train(lessons, "rules")
    runs = simsched.compare("labor", [model], seed=50, episodes=2, settings=busy).to_frame()
    assert runs.accelerations.sum() > 0
    assert runs.cancellations.sum() > 0

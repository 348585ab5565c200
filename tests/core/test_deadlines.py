from concurrent.futures import ThreadPoolExecutor

from django.db import connection

from apps.cancellations import polling
from apps.core import deadlines
from apps.core.models import AuditEntry, Deadline
from tests.cancellations.dispute import Dispute


def test_a_worker_that_was_down_for_a_week_fires_each_deadline_once_in_order(world):
    last = AuditEntry.objects.latest("id").id
    running = Deadline.objects.filter(record_type__regex="^(admissions|cancellations)", closed_at=None)
    due = list(running.filter(name__in=["reply", "decision"]).values_list("record_id"))
    world.wait(days=15)
    deadlines.sweep()
    fired = AuditEntry.objects.filter(id__gt=last, record_type__regex="^(admissions|cancellations)").order_by(
        "id"
    )
    assert len(due) == 6
    assert [(entry.record_id,) for entry in fired] == due
    assert all(entry.action.endswith("deadline_missed") for entry in fired)


def test_one_failing_deadline_holds_up_no_other_and_is_tried_again(world, monkeypatch):
    stuck, other = Dispute(world), Dispute(world, seller="DUNE", buyer="EIDER")
    start = polling.start

    def fail_for_one(cancellation):
        assert cancellation.pk != stuck.id
        start(cancellation)

    with monkeypatch.context() as patched:
        patched.setattr(polling, "start", fail_for_one)
        world.wait(minutes=4)
    assert (stuck["state"], other["state"]) == ("awaiting_counterparty", "polling")
    world.wait(seconds=31)
    assert stuck["state"] == "polling"


def test_workers_that_sweep_together_draw_once(committing_world, caplog):
    dispute = Dispute(committing_world)
    committing_world.wait(minutes=4, sweep=False)

    def sweep(_):
        try:
            deadlines.sweep()
        finally:
            connection.close()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(sweep, range(4)))
    assert (len(dispute.polls()), [one for one in caplog.messages if one != "Answered"]) == (5, [])


def test_the_staff_home_page_puts_the_soonest_deadline_first(world):
    world.seconded(
        "administrator", f"users/{world.user('operations').pk}/grant-role/", role="compliance", market="FR"
    )
    dispute = Dispute(world)
    tasks = world.browser("operations").get("/staff/").context["tasks"]
    timed = [str(task.record).split()[2] for task in tasks[:5]]
    assert timed == ["trade", "trade", "Quince", "Sorrel", "Rowan"]
    assert not any(task.deadline for task in tasks[5:])
    assert tasks[1].url == f"/staff/{dispute.path}"

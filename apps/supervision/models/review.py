from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django_fsm import transition

from apps.admissions.models import Answers
from apps.core.models import StateField, Workflow
from apps.participants.models import OfAMember
from apps.supervision.models.filings import READERS


class Review(Answers, OfAMember, Workflow):
    """FR 2.5, EBM 3.3.1 i: a member shows that it still meets the criteria of its role."""

    class State(models.TextChoices):
        AWAITING_FIRM = "awaiting_firm", _("Awaiting the firm")
        SUBMITTED = "submitted", _("Submitted")
        UNANSWERED = "unanswered", _("Not answered in time")
        PASSED = "passed", _("Passed")
        FAILED = "failed", _("Failed")
        CANCELLED = "cancelled", _("Cancelled")

    WITH_THE_FIRM = (State.AWAITING_FIRM, State.UNANSWERED)
    OPEN = (*WITH_THE_FIRM, State.SUBMITTED)
    readers = READERS
    tones = {
        State.AWAITING_FIRM: "wait",
        State.UNANSWERED: "bad",
        State.PASSED: "good",
        State.CANCELLED: "plain",
    }

    request = models.TextField(blank=True, help_text="What else staff ask for.")
    opened_at = models.DateTimeField()
    answer_due = models.DateTimeField(null=True)
    submitted_at = models.DateTimeField(null=True)
    decided_at = models.DateTimeField(null=True)
    conclusion = models.TextField(blank=True)
    state = StateField(choices=State, default=State.AWAITING_FIRM)

    class Meta:
        verbose_name = _("review")
        verbose_name_plural = _("reviews")
        constraints = [
            models.UniqueConstraint(
                name="one_open_review",
                fields=["market", "firm"],
                condition=Q(state__in=["awaiting_firm", "submitted", "unanswered"]),
            )
        ]

    def __str__(self) -> str:
        return _("Review {number}: {firm} on {market}").format(
            number=self.pk, firm=self.firm.code, market=self.market_id
        )

    @transition(state, source=WITH_THE_FIRM, target=State.SUBMITTED)
    def submit(self) -> None:
        pass

    @transition(state, source=OPEN)
    def upload_evidence(self) -> None:
        pass

    @transition(state, source=State.AWAITING_FIRM, target=State.UNANSWERED)
    def run_out(self) -> None:
        pass

    @transition(state, source=State.SUBMITTED, target=State.AWAITING_FIRM)
    def ask_again(self, request: str) -> None:
        self.request = request

    @transition(state, source=State.SUBMITTED, target=State.PASSED)
    def confirm(self) -> None:
        pass

    @transition(state, source=(State.SUBMITTED, State.UNANSWERED), target=State.FAILED)
    def fail(self) -> None:
        pass

    @transition(state, source=OPEN, target=State.CANCELLED)
    def cancel(self) -> None:
        pass


class RemedyRequest(OfAMember, Workflow):
    """FR 2.5, and EBM 3.5.2 a for capital."""

    class Kind(models.TextChoices):
        CONDITIONS = "conditions", _("A condition of membership")
        CAPITAL = "capital", _("Capital")
        CONDUCT = "conduct", _("Its conduct")
        QUOTING = "quoting", _("Its quoting")

    class State(models.TextChoices):
        AWAITING_FIRM = "awaiting_firm", _("Awaiting the firm")
        ANSWERED = "answered", _("Answered")
        OVERDUE = "overdue", _("Not remedied in time")
        REMEDIED = "remedied", _("Remedied")
        SUSPENDED = "suspended", _("Firm suspended")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    WITH_STAFF = (State.ANSWERED, State.OVERDUE)
    OPEN = (State.AWAITING_FIRM, *WITH_STAFF)
    readers = READERS
    tones = {
        State.AWAITING_FIRM: "wait",
        State.ANSWERED: "info",
        State.OVERDUE: "bad",
        State.REMEDIED: "good",
    }

    kind = models.CharField(max_length=20, choices=Kind)
    request = models.TextField()
    review = models.ForeignKey(Review, models.PROTECT, null=True, related_name="remedies")
    asked_at = models.DateTimeField()
    due = models.DateTimeField(null=True)
    reply = models.TextField(blank=True)
    replied_at = models.DateTimeField(null=True)
    remarks = models.TextField(blank=True)
    state = StateField(choices=State, default=State.AWAITING_FIRM)

    class Meta:
        verbose_name = _("remedy request")
        verbose_name_plural = _("remedy requests")

    def __str__(self) -> str:
        return _("Remedy request {number}: {firm} on {market}").format(
            number=self.pk, firm=self.firm.code, market=self.market_id
        )

    @property
    def article(self) -> str:
        rules = self.rules.membership
        return ((self.kind == self.Kind.CAPITAL and rules.capital_months) or rules.remedy_told).article

    @transition(state, source=(State.AWAITING_FIRM, State.OVERDUE), target=State.ANSWERED)
    def answer(self, reply: str) -> None:
        self.reply = reply

    @transition(state, source=State.AWAITING_FIRM, target=State.OVERDUE)
    def run_out(self) -> None:
        pass

    @transition(state, source=State.ANSWERED, target=State.AWAITING_FIRM)
    def send_back(self, remarks: str) -> None:
        self.remarks = remarks

    @transition(state, source=OPEN, target=State.REMEDIED)
    def accept(self, remarks: str) -> None:
        self.remarks = remarks

    @transition(state, source=WITH_STAFF, target=State.SUSPENDED)
    def suspend(self, remarks: str) -> None:
        self.remarks = remarks

    @transition(state, source=OPEN, target=State.WITHDRAWN)
    def withdraw(self, remarks: str) -> None:
        self.remarks = remarks

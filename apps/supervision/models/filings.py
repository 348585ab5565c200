from django.db import models
from django.utils.translation import gettext_lazy as _
from django_fsm import transition

from apps.core.actors import OVERSIGHT, Role
from apps.core.models import StateField, Workflow
from apps.core.scoping import grant, own
from apps.participants.models import OfAMember

READERS = grant({Role.COMPLIANCE, *OVERSIGHT}) | grant({Role.FIRM_COMPLIANCE}, own("firm"))


class ChangeReport(OfAMember, Workflow):
    """FR 2.6, EBM 3.3.1 d and h."""

    class Kind(models.TextChoices):
        MATERIAL = "material", _("A material change")
        STATUS = "regulatory_status", _("A change of regulatory status")
        BREACH = "breach", _("A breach of its undertakings")

    class State(models.TextChoices):
        REPORTED = "reported", _("Reported")
        NOTED = "noted", _("Noted")
        DECLINED = "declined", _("Not accepted")

    readers = READERS
    tones = {State.REPORTED: "wait", State.NOTED: "good", State.DECLINED: "bad"}

    kind = models.CharField(max_length=20, choices=Kind)
    description = models.TextField()
    effective_on = models.DateField()
    legal_name = models.CharField(max_length=200, blank=True)
    lei = models.CharField(max_length=20, blank=True)
    market_reports = models.BooleanField(
        null=True, help_text="Whether the market must then report the firm's transactions (MiFIR 26.5)."
    )
    reported_at = models.DateTimeField()
    is_late = models.BooleanField(default=False)
    remarks = models.TextField(blank=True)
    state = StateField(choices=State, default=State.REPORTED)

    class Meta:
        verbose_name = _("reported change")
        verbose_name_plural = _("reported changes")

    def __str__(self) -> str:
        return _("Change {number}: {firm} on {market}").format(
            number=self.pk, firm=self.firm.code, market=self.market_id
        )

    @property
    def article(self) -> str:
        rules = self.rules.membership
        return ((self.kind == self.Kind.STATUS and rules.status_notice_months) or rules.changes_told).article

    @transition(state, source=State.REPORTED, target=State.NOTED)
    def note(self, remarks: str) -> None:
        self.remarks = remarks

    @transition(state, source=State.REPORTED, target=State.DECLINED)
    def decline(self, remarks: str) -> None:
        self.remarks = remarks


class Certification(OfAMember, Workflow):
    """EBM 3.3.1 m. An algorithm is certified on the firm's word, and software once staff accept it."""

    class Kind(models.TextChoices):
        ALGORITHM = "algorithm", _("Algorithm")
        SOFTWARE = "software", _("Software")

    class State(models.TextChoices):
        SUBMITTED = "submitted", _("Awaiting staff")
        CERTIFIED = "certified", _("Certified")
        EVIDENCE_REQUESTED = "evidence_requested", _("Evidence requested")
        REJECTED = "rejected", _("Rejected")
        RETIRED = "retired", _("Retired")

    LIVE = (State.SUBMITTED, State.CERTIFIED, State.EVIDENCE_REQUESTED)
    readers = READERS | grant({Role.OPERATIONS}) | grant({Role.TRADER}, own("firm"))
    tones = {State.CERTIFIED: "good", State.EVIDENCE_REQUESTED: "wait"}

    kind = models.CharField(max_length=20, choices=Kind)
    name = models.CharField(max_length=50, help_text="For an algorithm, the name that its commands carry.")
    version = models.CharField(max_length=50)
    tested_on = models.DateField()
    means = models.TextField(help_text="How it was tested.")
    question = models.TextField(blank=True)
    reply = models.TextField(blank=True)
    filed_at = models.DateTimeField()
    state = StateField(choices=State, default=State.SUBMITTED)

    class Meta:
        verbose_name = _("certification")
        verbose_name_plural = _("certifications")

    def __str__(self) -> str:
        words = {"name": self.name, "version": self.version, "firm": self.firm.code, "market": self.market_id}
        return _("{name} {version} of {firm} on {market}").format(**words)

    @transition(state, source=State.SUBMITTED, target=State.CERTIFIED)
    def accept(self) -> None:
        pass

    @transition(state, source=(State.SUBMITTED, State.CERTIFIED), target=State.EVIDENCE_REQUESTED)
    def request_evidence(self, question: str) -> None:
        self.question, self.reply = question, ""

    @transition(state, source=State.EVIDENCE_REQUESTED, target=State.SUBMITTED)
    def provide_evidence(self, reply: str) -> None:
        self.reply = reply

    @transition(state, source=(State.SUBMITTED, State.EVIDENCE_REQUESTED), target=State.REJECTED)
    def reject(self) -> None:
        pass

    @transition(state, source=LIVE, target=State.RETIRED)
    def retire(self) -> None:
        pass

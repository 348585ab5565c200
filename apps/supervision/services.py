"""What supervision does when staff take up a referral for quoting (FR 4.7, EBM 4.11.8)."""

from typing import Any

from django.dispatch import receiver
from django.utils.translation import gettext as _

from apps.core import formats
from apps.core.actors import SYSTEM, Actor
from apps.core.errors import WrongState
from apps.markets.rulebook import MemberRole
from apps.participants import leaving, standing
from apps.performance import referrals
from apps.performance.models import Referral
from apps.supervision import remedies
from apps.supervision.models import RemedyRequest


@receiver(referrals.taken_up)
def _take_up(referral: Referral, actor: Actor, reason: str, role: str, **_signal: Any) -> list[object]:
    done: list[object] = []
    if Referral.Measure.REMEDY in referral.chosen:
        months = ", ".join(map(formats.month, referral.warning.months))
        request = _("The firm has had its last warning for its quoting in {months}. {reason}").format(
            months=months, reason=reason
        )
        terms = {"kind": RemedyRequest.Kind.QUOTING, "request": request}
        done.append(remedies.ask(actor=actor, market=referral.market, firm=referral.firm.code, **terms))
    if Referral.Measure.STATUS in referral.chosen:
        membership = referral.firm.memberships.get(market=referral.market_id).locked()
        standing.require_seated(membership)
        if membership.role != MemberRole.MARKET_MAKER:
            raise WrongState(_("The firm is no longer a Market Maker."))
        terms = {"role": role, "reason": reason, "article": referrals.article_of(referral)}
        done.append(leaving.assume_role(membership, actor=SYSTEM, **terms))
    return done

import re
import secrets
import unicodedata
from collections.abc import Sequence
from datetime import timedelta
from itertools import count
from typing import Any

from allauth.account.models import EmailAddress
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.accounts import approvals, forms
from apps.accounts.authentication import digest_of
from apps.accounts.models import ApiKey, Organisation, RoleGrant, User
from apps.accounts.sign_in import password_link
from apps.core import audit, locks, notices
from apps.core.actions import Details, action, creation
from apps.core.actors import EVERY_MARKET, Actor, Role
from apps.core.errors import Forbidden, Invalid, WrongState
from apps.core.forms import ReasonForm
from apps.core.models import AuditEntry

ADMINISTRATOR = {Role.ADMINISTRATOR}
MANAGERS = {Role.ADMINISTRATOR, Role.FIRM_COMPLIANCE}
_GENERIC_WORDS = {"BANCA", "BANCO", "BANK", "BANQUE", "CREDIT", "THE"}


def _new_code(name: str) -> str:
    """A short code from the name's first distinctive word, numbered if it is taken."""
    locks.hold("organisation codes")
    words = re.findall(
        r"[A-Z0-9]{3,}", unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().upper()
    )
    stem = next((word[:8] for word in words if word not in _GENERIC_WORDS), "FIRM")
    taken = set(Organisation.objects.filter(code__startswith=stem).values_list("code", flat=True))
    return next(code for number in count(1) if (code := f"{stem}{number if number > 1 else ''}") not in taken)


def recode(organisation: Organisation, code: str) -> None:
    locks.hold("organisation codes")
    if Organisation.objects.filter(code=code).exclude(pk=organisation.pk).exists():
        raise Invalid(_("Another organisation has the code {}.").format(code), field="code")
    organisation.code = code


def _require_unused(email: str) -> None:
    locks.hold(f"email {email.lower()}")
    if User.objects.filter(email__iexact=email).exists():
        raise Invalid(_("{} already has an account.").format(email), field="email")


def register(user: User, *, firm_name: str, lei: str) -> None:
    """Saves a new user with a new firm. Until it is admitted, the firm can only apply."""
    with audit.audited() as entries:
        _require_unused(user.email)
        firm = Organisation.objects.create(
            kind=Organisation.Kind.FIRM, code=_new_code(firm_name), name=firm_name, lei=lei
        )
        user.organisation = firm
        user.save()
        RoleGrant.objects.create(user=user, role=Role.APPLICANT, market=EVERY_MARKET)
        entries += [
            audit.entry(record, "register", _("Registered"), actor=user.actor) for record in (firm, user)
        ]


@creation(
    Organisation,
    roles=ADMINISTRATOR,
    label=_("Add an outside body"),
    done=_("Added"),
    form=forms.OutsideBodyForm,
    explanation=_("Firms are not added here: they register themselves and apply."),
)
def add_outside_body(*, actor: Actor, kind: str, name: str, issuer: str = "") -> Organisation:
    if (kind == Organisation.Kind.DMO) != bool(issuer):
        raise Invalid(_("A debt office needs an issuer, and no other body has one."), field="issuer")
    return Organisation.objects.create(kind=kind, code=_new_code(name), name=name, issuer=issuer.upper())


@action(
    Organisation, roles={Role.COMPLIANCE}, label=_("Set group"), done=_("Group set"), form=forms.GroupForm
)
def set_group(organisation: Organisation, *, actor: Actor, group: str, reason: str) -> None:
    organisation.group = group


def _grant(user: User, role: str, market: str) -> None:
    if role not in user.possible_roles:
        message = _("The role {role} is not open to a user of {body}.")
        raise Invalid(
            message.format(role=Role(role).label, body=user.organisation or _("the staff")), field="role"
        )
    RoleGrant.objects.get_or_create(user=user, role=role, market=market)


def _require_within_the_firm(actor: Actor, organisation_id: int | None, role: str, market: str) -> None:
    """A firm's compliance officer gives no right beyond its own."""
    require_whole_rights(actor)
    if actor.is_firm and not (
        organisation_id == actor.organisation_id
        and role in forms.GIVEN_BY_FIRMS
        and actor.has({Role.FIRM_COMPLIANCE}, market)
    ):
        raise Forbidden(_("You manage your own firm’s traders and compliance officers, in your own markets."))


_OVER_STAFF = {Role.ADMINISTRATOR, Role.MANAGEMENT}


def _needs_approval(actor: Actor, user: User | None, inputs: Details) -> bool:
    """Staff and outside bodies both read across firms.

    A new installation's only administrator acts alone, until there is someone else to ask. Removing that
    someone does not bring this back.
    """
    body: Any = user.organisation if user else inputs.get("organisation")
    if body and body.kind == Organisation.Kind.FIRM:
        return False
    others = RoleGrant.objects.filter(role__in=_OVER_STAFF, market=EVERY_MARKET).exclude(user=actor.user_id)
    return (
        others.exists()
        or AuditEntry.objects.filter(
            record_type="accounts.user", action="user.revoke_role", details__approver=True
        ).exists()
    )


def _body_by_code(user: User | None, inputs: Details) -> Details:
    body: Any = inputs.get("organisation")
    return {**inputs, "organisation": body.code} if body else inputs


def _body_found(inputs: Details) -> Details:
    code = inputs.get("organisation")
    return {**inputs, "organisation": Organisation.objects.get(code=code)} if code else inputs


_BEYOND_FIRMS = approvals.SecondPerson(
    _OVER_STAFF,
    _needs_approval,
    fix=_body_by_code,
    restore=_body_found,
    words=_("For staff or an outside body, a second administrator or a manager must approve it."),
)


@creation(
    User,
    roles=MANAGERS,
    second_person=_BEYOND_FIRMS,
    label=_("Invite a user"),
    done=_("Invited"),
    form=forms.InvitationForm,
    explanation=_("They get an email with a link for choosing a password."),
    tone="primary",
)
def invite(
    *, actor: Actor, name: str, email: str, role: str, market: str, organisation: Organisation | None = None
) -> User:
    _require_within_the_firm(actor, organisation.pk if organisation else None, role, market)
    email = email.lower()
    _require_unused(email)
    user = User(username=email, email=email, name=name, organisation=organisation)
    user.set_unusable_password()
    user.save()
    # The only way to a password is through this mailbox, which confirms it.
    EmailAddress.objects.create(user=user, email=email, primary=True, verified=True)
    _grant(user, role, market)
    body = _(
        "You have a new account, with the role {role}. Choose your password within three days:\n\n{link}"
    )
    notices.queue_email(
        to=email,
        kind="invitation",
        subject=str(_("Your mtsoffice account")),
        body=body.format(role=Role(role).label, link=password_link(user)),
    )
    return user


def _another_user(user: User, actor: Actor) -> bool:
    """Administrators cannot widen their own rights, nor lock themselves out."""
    return user.pk != actor.user_id


def _require_active(user: User) -> None:
    if not user.is_active:
        raise WrongState(_("This user is deactivated."))


def _require_inactive(user: User) -> None:
    if user.is_active:
        raise WrongState(_("This user is already active."))


def wholly_under(user: User, actor: Actor) -> bool:
    """Deactivating ends every role, so a firm's officer must answer for each of the user's markets."""
    theirs = (held.market for held in user.grants.all() if held.role != Role.APPLICANT)
    return _another_user(user, actor) and (
        not actor.is_firm or all(actor.has({Role.FIRM_COMPLIANCE}, market) for market in theirs)
    )


def _may_reactivate(user: User, actor: Actor) -> bool:
    return wholly_under(user, actor) and not (actor.is_firm and user.barred_by_staff)


_ON_A_USER = {"roles": MANAGERS, "party": _another_user}


@action(
    User,
    **_ON_A_USER,
    second_person=_BEYOND_FIRMS,
    label=_("Grant a role"),
    done=_("Role granted"),
    form=forms.RoleForm,
)
def grant_role(user: User, *, actor: Actor, role: str, market: str) -> None:
    _require_within_the_firm(actor, user.organisation_id, role, market)
    _grant(user, role, market)


@action(User, **_ON_A_USER, label=_("Revoke a role"), done=_("Role revoked"), form=forms.RevokeRoleForm)
def revoke_role(user: User, *, actor: Actor, grant: RoleGrant) -> Details:
    _require_within_the_firm(actor, user.organisation_id, grant.role, grant.market)
    user.grants.filter(pk=grant.pk).delete()
    return {"grant": grant, "approver": (grant.role in _OVER_STAFF and grant.market == EVERY_MARKET) or None}


@action(
    User,
    roles=MANAGERS,
    party=wholly_under,
    label=_("Deactivate"),
    done=_("Deactivated"),
    form=ReasonForm,
    explanation=_("Their sign-in, API keys and open sockets stop working."),
    guard=_require_active,
    tone="danger",
)
def deactivate(user: User, *, actor: Actor, reason: str) -> None:
    require_whole_rights(actor)
    user.is_active, user.barred_by_staff = False, not actor.is_firm


@action(
    User,
    roles=MANAGERS,
    party=_may_reactivate,
    second_person=_BEYOND_FIRMS,
    label=_("Reactivate"),
    done=_("Reactivated"),
    form=ReasonForm,
    guard=_require_inactive,
)
def reactivate(user: User, *, actor: Actor, reason: str) -> None:
    require_whole_rights(actor)
    user.is_active, user.barred_by_staff = True, False


def require_whole_rights(actor: Actor) -> None:
    if actor.is_narrowed:
        raise Forbidden(_("A key that is limited cannot change anyone’s access."))


@creation(
    ApiKey,
    roles=list(Role),
    label=_("Create an API key"),
    done=_("Created"),
    form=forms.KeyForm,
    explanation=_("A key acts as you, with your roles or fewer. Its token is shown once."),
)
def issue_key(
    *, actor: Actor, name: str, days: int, read_only: bool = False, markets: Sequence[str] = ()
) -> ApiKey:
    require_whole_rights(actor)
    if strange := [code for code in markets if not actor.has(list(Role), code)]:
        raise Invalid(_("You have no role on {}.").format(strange[0]), field="markets")
    token = f"mts_{secrets.token_urlsafe(32)}"
    key = ApiKey.objects.create(
        user=User.objects.filter(pk__in=[actor.user_id]).get(),
        name=name,
        read_only=read_only,
        markets=list(markets),
        prefix=token[:10],
        digest=digest_of(token),
        expires_at=timezone.now() + timedelta(days=days),
    )
    key.token = token
    return key


@action(ApiKey, roles=list(Role), label=_("Revoke"), done=_("Revoked"), tone="danger")
def revoke(key: ApiKey, *, actor: Actor) -> None:
    require_whole_rights(actor)
    key.revoke()

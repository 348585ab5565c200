"""A code from an authenticator app, as well as a password. Staff must have one, and a firm can require it."""

import base64
from collections.abc import Callable
from typing import Any

from allauth.mfa import signals
from allauth.mfa.adapter import DefaultMFAAdapter
from allauth.mfa.models import Authenticator
from cryptography.fernet import Fernet
from django.contrib import messages
from django.contrib.auth import SESSION_KEY
from django.contrib.sessions.models import Session
from django.dispatch import receiver
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils import timezone
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext_lazy as _

from apps.accounts import forms, services
from apps.accounts.models import Organisation, User
from apps.core import audit, clock, notices
from apps.core.actions import Details, action
from apps.core.actors import Actor
from apps.core.errors import WrongState
from apps.core.forms import ReasonForm

# Setting it up, signing out, and what needs no account.
_OPEN = ("/accounts/", "/public/", "/sandbox/", "/api/", "/healthz")


def is_required(user: User) -> bool:
    return user.organisation.requires_two_factor if user.organisation else not clock.is_sandbox()


def is_set_up(user: User) -> bool:
    return any(one.type == Authenticator.Type.TOTP for one in user.authenticator_set.all())  # type: ignore[attr-defined]


def is_lacking(user: Any) -> bool:
    return user.is_authenticated and is_required(user) and not is_set_up(user)


def required(respond: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    """Middleware."""

    def after_setting_up(request: HttpRequest) -> HttpResponse:
        if request.path.startswith(_OPEN) or not is_lacking(request.user):
            return respond(request)
        if request.headers.get("HX-Request"):
            return HttpResponse(status=401, headers={"HX-Redirect": reverse("mfa_activate_totp")})
        if not messages.get_messages(request):
            messages.info(request, _("Your account needs two-factor sign-in. Set it up to go on."))
        return redirect("mfa_activate_totp")

    return after_setting_up


def _cipher() -> Fernet:
    return Fernet(base64.urlsafe_b64encode(salted_hmac("two-factor", "", algorithm="sha256").digest()))


class Adapter(DefaultMFAAdapter):
    """allauth would store the secrets in clear."""

    def encrypt(self, text: str) -> str:
        return _cipher().encrypt(text.encode()).decode()

    def decrypt(self, encrypted_text: str) -> str:
        return _cipher().decrypt(encrypted_text.encode()).decode()

    def can_delete_authenticator(self, authenticator: Authenticator) -> bool:
        return not is_required(authenticator.user)


def _sign_out(user: User, but: str | None = None) -> None:
    """A session that never gave a code must not outlive the change."""
    for session in Session.objects.filter(expire_date__gt=timezone.now()).exclude(pk=but):
        if session.get_decoded().get(SESSION_KEY) == str(user.pk):
            session.delete()


def _answers_for_all(organisation: Organisation, actor: Actor) -> bool:
    others = organisation.users.filter(is_active=True).exclude(pk__in=[actor.user_id])
    return not actor.is_firm or all(
        services.wholly_under(user, actor) for user in others.prefetch_related("grants")
    )


@receiver([signals.authenticator_added, signals.authenticator_removed])
def _on_change(
    signal: object, request: HttpRequest, user: User, authenticator: Authenticator, **_signal: Any
) -> None:
    if authenticator.type == Authenticator.Type.TOTP:
        _sign_out(user, but=request.session.session_key)
        is_on = signal is signals.authenticator_added
        summary = _("Two-factor sign-in set up") if is_on else _("Two-factor sign-in turned off")
        audit.write(audit.entry(user, "set_two_factor", summary, actor=user.actor))


@action(
    Organisation,
    roles=services.MANAGERS,
    party=_answers_for_all,
    label=_("Two-factor sign-in"),
    done=_("Two-factor sign-in changed"),
    submit=_("Save"),
    form=forms.TwoFactorForm,
    explanation=_("Users who have no code yet must set one up on their next page. API keys go on working."),
)
def require_two_factor(organisation: Organisation, *, actor: Actor, required: bool = False) -> Details:
    services.require_whole_rights(actor)
    return audit.change(organisation, {"requires_two_factor": required})


def _require_set_up(user: User) -> None:
    if not is_set_up(user):
        raise WrongState(_("This user has not set up two-factor sign-in."))


@action(
    User,
    roles=services.MANAGERS,
    party=services.wholly_under,
    guard=_require_set_up,
    label=_("Reset two-factor sign-in"),
    done=_("Two-factor sign-in reset"),
    form=ReasonForm,
    explanation=_(
        "For a lost phone. Make sure who is asking: their password alone then lets them set up another."
    ),
    folded=True,
)
def reset_two_factor(user: User, *, actor: Actor, reason: str) -> None:
    services.require_whole_rights(actor)
    Authenticator.objects.filter(user=user).delete()
    _sign_out(user)
    body = _("{} has reset your two-factor sign-in. If you did not ask for this, tell them at once.").format(
        actor.name
    )
    notices.queue_email(
        to=user.email, kind="two_factor_reset", subject=str(_("Your two-factor sign-in was reset")), body=body
    )

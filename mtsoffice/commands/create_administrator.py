import argparse

from apps.core.errors import Invalid
from mtsoffice.commands import installation


def configure(parser: argparse.ArgumentParser) -> None:
    installation.add_data_dir(parser)
    parser.add_argument("--name", required=True)
    parser.add_argument("--email", required=True)


def run(options: argparse.Namespace) -> None:
    installation.connect(options.data_dir)
    from apps.accounts import forms, services
    from apps.accounts.sign_in import password_link
    from apps.core.actors import EVERY_MARKET, SYSTEM, Role

    sent = {"name": options.name, "email": options.email, "role": Role.ADMINISTRATOR, "market": EVERY_MARKET}
    form = forms.InvitationForm(sent, actor=SYSTEM)
    if not form.is_valid():
        raise Invalid(
            " ".join(f"--{name}: {' '.join(map(str, texts))}" for name, texts in form.errors.items())
        )
    user = services.invite(actor=SYSTEM, **form.cleaned_data)
    print(f"Choose a password within three days:\n{password_link(user)}")

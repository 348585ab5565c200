"""The sidebar's sections, in order."""

from django.utils.translation import gettext_lazy as _

TOP = ""
TRADING = _("Trading")
DEALER_TO_CLIENT = _("Dealer to client")
AFTER_THE_TRADE = _("After the trade")
FEES = _("Fees")
CONTROL = _("Market control")
MAKING = _("Market making")
MEMBERSHIP = _("Membership")
DISCIPLINE = _("Discipline")
REFERENCE = _("Reference")
RULES = _("Rules")
ADMINISTRATION = _("Administration")
ORDER = (
    TOP,
    TRADING,
    DEALER_TO_CLIENT,
    CONTROL,
    AFTER_THE_TRADE,
    FEES,
    MEMBERSHIP,
    DISCIPLINE,
    MAKING,
    REFERENCE,
    RULES,
    ADMINISTRATION,
)

from apps.rfq.models.account import AccountShare, ClientAccount
from apps.rfq.models.order import ExecutableOrder
from apps.rfq.models.relationship import ClassSide, Relationship
from apps.rfq.models.request import Invitation, Leg, Outcome, Quote, Rfq
from apps.rfq.models.stream import AnsweredCommand, Price

__all__ = [
    "AccountShare",
    "AnsweredCommand",
    "ClassSide",
    "ClientAccount",
    "ExecutableOrder",
    "Invitation",
    "Leg",
    "Outcome",
    "Price",
    "Quote",
    "Relationship",
    "Rfq",
]

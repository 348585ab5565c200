"""The headings that each field goes by.

A field has a list of ranks, the surest first. A heading of a later rank is taken only where the file
has none of an earlier one. A rank that starts with "?" is vague: the column's cells must fit as well.
"""

import re
from functools import cache
from typing import NamedTuple

from apps.imports.reading import units
from apps.imports.reading.fields import FIELDS

_RANKS = {
    "isin": [
        "isin, isin code, code isin, codice isin, isin kode, isin number, isin nummer, isin no, fondskode",
        "? code, identifier, id, security id, instrument id, bond id, identifiant, codice, kode, kennung, "
        "instrument identification code, fin instrm id",
    ],
    "cusip": ["cusip, cusip code, code cusip, cusip number, cusip no"],
    "name": [
        "name, bond name, security name, instrument name, full name, instrument full name, full nm, nom, "
        "libellé, naam, nome, denominazione, bezeichnung, navn",
        "description, security description, désignation, omschrijving, descrizione, beschreibung, "
        "beskrivelse, short name",
        "? bond, line, security, instrument, ligne, titre, obligation, obligatie, lening, titolo, anleihe, "
        "wertpapier, papir",
    ],
    "class": [
        "class, bond class, instrument class, classe, klasse",
        "type, bond type, instrument type, tipo, tipologia, typ, soort, gattung",
        "security type, type de titre, wertpapierart, papirtype",
    ],
    "issuer": [
        "issuer, issuer name, émetteur, emittent, emittente, uitgever, udsteder, issuer lei, issr",
        "country, issuer country, pays, land, nazione, paese",
    ],
    "currency": [
        "currency, ccy, crncy, currency code, notional currency, ntnl ccy, devise, monnaie, valuta, munt, "
        "divisa, währung, waehrung"
    ],
    "coupon": [
        "coupon, coupon rate, cpn, annual coupon, taux du coupon, taux de coupon, taux facial, couponrente, "
        "cedola, cedola annua, tasso cedolare, kupon, kuponrente, zinskupon",
        "interest rate, fixed rate, taux d'intérêt, taux nominal, rentevoet, zinssatz, nominalzins",
        "? rate, taux, rente, tasso, zins",
    ],
    "frequency": [
        "frequency, freq, cpn freq, coupons per year, coupons a year, payment frequency, "
        "interest payment frequency, fréquence, périodicité, frequentie, frequenza, periodicità, frequenz, "
        "zinsfrequenz, frekvens, terminer"
    ],
    "issue_date": [
        "dated date, interest start, interest start date, interest accrual date, accrual date, jouissance, "
        "date de jouissance, godimento, data di godimento, data godimento, zinslaufbeginn",
        "first issue date, original issue date",
        "issue date, issue dt, date of issue, date d'émission, uitgiftedatum, data di emissione, "
        "data emissione, emissionsdatum, emissionstag, udstedelsesdato",
        "? issued, émission, emissione",
    ],
    "first_coupon": [
        "first coupon, first cpn dt, first interest payment date, premier coupon, date du premier coupon, "
        "eerste coupon, eerste coupondatum, prima cedola, data prima cedola, erster kupon, "
        "erster zinstermin, første kupon, første termin"
    ],
    "maturity": [
        "maturity date, mtrty dt, redemption date, date d'échéance, date de maturité, vervaldatum, "
        "vervaldag, eindvervaldag, data di scadenza, data scadenza, fälligkeitsdatum, udløbsdato, "
        "forfaldsdato",
        "maturity, final maturity, échéance, maturité, scadenza, fälligkeit, faelligkeit, endfälligkeit, "
        "udløb, forfald",
    ],
    "auction_date": [
        "auction date, date d'adjudication, veilingdatum, data asta, data d'asta, auktionsdatum, auktionsdato"
    ],
    "first_settlement": [
        "first settlement, premier règlement, date du premier règlement, eerste afwikkeling, "
        "primo regolamento, erste valuta, første afvikling"
    ],
    "outstanding": [
        "outstanding, outstanding amt, amount outstanding, amt outstanding, amt out, nominal outstanding, "
        "outstanding nominal, outstanding volume, encours, uitstaand, uitstaand bedrag, circolante, "
        "ammontare in circolazione, umlauf, umlaufvolumen, ausstehendes volumen, udestående, "
        "cirkulerende mængde",
        "total issued nominal amount, ttl issd nmnl amt, amount issued, issued amount, issue size, "
        "montant émis, ammontare emesso, emissionsvolumen",
    ],
    "rating": ["rating, credit rating, notation, bonität"],
    "category": ["? category, catégorie, categorie, categoria, kategorie, kategori"],
    "benchmark_years": ["benchmark years, benchmark tenor, benchmark maturity"],
    # A plain "Minimum size" is, in our own export, the minimum that the rules work out.
    "min_size": ["min size override, minimum size override"],
    "settlement_days": [
        "settlement days, settle days, days to settle, settlement cycle, délai de règlement, valutatage"
    ],
    "tick": ["tick, tick size, price tick, pas de cotation"],
    "reference_price": [
        "reference price, ref price, reference price or yield, prix de référence, cours de référence, "
        "referentieprijs, referentiekoers, prezzo di riferimento, referenzpreis, referenzkurs, referencekurs",
        "? reference, ref",
    ],
    "price": [
        "clean price, price, px, prix, cours, prijs, koers, prezzo, preis, kurs, pris",
        "close, closing price, close price, last price, px last, mid price, cours de clôture, slotkoers, "
        "prezzo di chiusura, schlusskurs, lukkekurs",
    ],
    "yield": [
        "yield, yld, ytm, yield to maturity, reference yield, rendement, taux de rendement, rendimento, "
        "rendite, effektiv rente"
    ],
    "ratio": [
        "index ratio, daily index ratio, indexation coefficient, coefficient d'indexation, "
        "indexatiecoëfficiënt, coefficiente di indicizzazione, index verhältniszahl, indekskoefficient, "
        "indeksfaktor, index factor, inflation factor",
        "ratio, coefficient, factor, coefficiente, ci",
    ],
    "rate": [
        "coupon rate, coupon, interest rate, taux du coupon, cedola, kupon, zinssatz, rentevoet, kuponrente",
        "rate, fixing rate, taux, rente, tasso, zins",
        "? fixing",
    ],
    "liquid": ["liquid, is liquid, liquidity flag, liquid market, lqdty, liquide, liquidité, liquidità"],
    "pre_trade_lis": [
        "pre trade lis threshold, lis pre trade, lis pre trade threshold, pre lis, lis pre, "
        "pre trade large in scale, pre trade large in scale threshold, pre trad lrg in scale thrshld"
    ],
    "pre_trade_ssti": [
        "pre trade ssti threshold, ssti pre trade, ssti pre trade threshold, pre ssti, ssti pre, "
        "pre trade size specific to the instrument, pre trad instrm sz spcfc thrshld"
    ],
    "post_trade_lis": [
        "post trade lis threshold, lis post trade, lis post trade threshold, post lis, lis post, "
        "post trade large in scale, post trade large in scale threshold, pst trad lrg in scale thrshld"
    ],
    "post_trade_ssti": [
        "post trade ssti threshold, ssti post trade, ssti post trade threshold, post ssti, ssti post, "
        "post trade size specific to the instrument, pst trad instrm sz spcfc thrshld"
    ],
}
_DAY = "day, date, jour, datum, dag, data, giorno, tag, dato"
_FROM = "start date, start, from, from date, valid from, effective date, date de début, début, gültig ab"
_DAYS = {
    "reference_prices": [
        f"{_DAY}, price date, pricing date, as of, as of date, trade date, close date, business date, "
        "valuation date, reference date, date de cotation, date du cours, koersdatum, kursdatum, timestamp, "
        "date time"
    ],
    "index_ratios": [f"{_DAY}, index date, calendar day, settlement date, value date"],
    "coupon_fixings": [
        f"{_FROM}, period start, period start date, accrual start, accrual start date, start of period, "
        "coupon period start, début de période, inizio periodo, startdatum, startdato, periodenbeginn",
        _DAY,
    ],
    "thresholds": [f"{_FROM}, applies from, applicable from, application date, appl prd fr dt", _DAY],
}

_DATE_FORMAT = re.compile(r"\b(?:[dmyja]{2,4}[-/. ]){2}[dmyja]{2,4}\b", re.IGNORECASE)
_FILLERS = {"in", "en", "of", "de", "d", "di", "i", "x", "pct", "percent", "bp", "bps"}


class Match(NamedTuple):
    field: str
    rank: int
    vague: bool


def matches(heading: str, kind: str) -> list[Match]:
    return _index(kind).get(_key(heading), []) if len(heading) < 200 else []


def names_a_country(heading: str) -> bool:
    """Such a column says where the issuer is, which need not be the state itself."""
    return Match("issuer", 1, False) in matches(heading, "bonds")


def _key(heading: str) -> str:
    """Without the unit that ends it, as in "Outstanding (in € millions)"."""
    words = units.words(_DATE_FORMAT.sub(" ", heading))
    while len(words) > 1 and (words[-1] in _FILLERS or words[-1] == "1000" or units.is_unit(words[-1])):
        words.pop()
    return "".join(words)


@cache
def _index(kind: str) -> dict[str, list[Match]]:
    index: dict[str, list[Match]] = {}
    for field in FIELDS[kind]:
        ranks = _DAYS[kind] if field.name == "day" else _RANKS[field.name]
        found = {
            _key(heading): Match(field.name, rank, headings.startswith("?"))
            for rank, headings in enumerate(ranks)
            for heading in headings.split(",")
        }
        for own in (field.name, field.label):
            found.setdefault(_key(own), Match(field.name, 0, False))
        for key, match in found.items():
            index.setdefault(key, []).append(match)
    return index

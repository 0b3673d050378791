"""The failure of each counterparty, the grade, and the cures that a verdict offers."""

import csv
from pathlib import Path

import pytest

from tests.assessment.reserves import MONDAY, SOUND, by_name, changed, for_the_grade
from tests.places import EXAMPLES, STORED
from tests.report.pages import words
from twin.assessment.results import Assessment

SUPPLY = "--supply", "1e9"
AMPLE = *SUPPLY, "--capital", "1e8"
NO_INTEREST = "--set", "reserve.yields={ 1 = 0.0 }"
LEFT = 1e9 * (1 - 0.152)  # the coins after the week's run
ONE_DEALER = changed(oak=30e6, elm=30e6, north=942e6, south=0, short=0, long=0)
ALL_BILLS = changed(oak=40e6, elm=40e6, north=0, south=0, short=0, long=926e6)
ONE_BANK = {name: row for name, row in changed(oak=152e6).items() if name != "Elm Bank"}


def with_rows(rows, kind, **usd):
    return rows | {f"{name} Holder": (kind, amount, "") for name, amount in usd.items()}


def capped(rows, kind, most):
    """The rows with at most so much in each of this kind, and the rest with new names."""
    spread = {}
    for name, (its_kind, usd, maturity) in rows.items():
        whole, rest = divmod(usd, most) if its_kind == kind else (0, usd)
        for number, part in enumerate([*[most] * int(whole), rest]):
            spread[f"{'ABCDEFGH'[number]}{name}" if number else name] = its_kind, part, maturity
    return spread


def test_a_banks_loss_agrees_with_arithmetic_and_a_dealer_loses_nothing(assess):
    done = assess(
        SOUND, *SUPPLY, *NO_INTEREST, "--set", "trading.bill_spread_bp=0", with_cures=True
    )
    found, failures = done.json, by_name(done.json["counterparties"])
    oak, lacking = failures["Oak Bank"], 0.2 * 80e6 - 2e6
    assert oak["min_backing"] == pytest.approx(1 - lacking / LEFT, abs=2e-6)
    assert oak["capital_needed_usd"] == pytest.approx(lacking - 0.005 * LEFT, abs=2e3)
    assert oak["to_be_whole_usd"] == pytest.approx(lacking, abs=2e3)
    assert [it["outcome"] for it in failures.values()] == ["passes", "passes", "fails", "fails"]
    assert (done.status, found["ok"], found["grade"]) == (1, True, "fragile")
    assert found["verdict"].startswith("Only while Oak Bank and Elm Bank stand.")
    assert found["verdict"].endswith("Then assess again, to check Elm Bank.")
    assert (
        "98.3 cents. To fix that, hold $9.8M of capital, or keep at most $31M" in found["verdict"]
    )


def test_a_yes_that_rests_on_capital_says_so(assess):
    verdict = assess(SOUND, *AMPLE).json["verdict"]
    assert verdict.startswith("Yes")
    assert "M of our capital. Its narrowest margin is if Oak Bank fails" in verdict
    assert "backed by 98.4" in verdict  # a fifth of $80M, less the surplus, on $848M of coins


def test_a_loss_by_name_can_make_it_sound_and_strict_then_minds_an_amber_limit(assess, save):
    limits = "--limits", save("measure,amber\ncash_share,20%\n", "limits.csv")
    strong = 'failures.loss_by_name={ "Oak Bank" = 0.05, "Elm Bank" = 0 }'
    done = assess(SOUND, *SUPPLY, *limits, "--set", strong)
    assert (done.status, done.json["grade"]) == (0, "sound")
    assert not Assessment.model_validate(done.json | {"is_strict": True}).passed


CURES = {
    "capital": (SOUND, SUPPLY, lambda rows, usd: (rows, "--capital", usd)),
    "bank-cap": (SOUND, SUPPLY, lambda rows, usd: (capped(rows, "deposit", usd),)),
    "cap": (
        ONE_DEALER,
        (*AMPLE, "--rules", "genius"),
        lambda rows, usd: (capped(rows, "repo", usd),),
    ),
    "surplus": (changed(elm=70e6), AMPLE, lambda _, usd: (changed(elm=70e6 + usd),)),
    "to-banks": (
        changed(oak=20e6, elm=12e6, south=370e6),
        AMPLE,
        lambda _, usd: (changed(oak=20e6, elm=12e6 + usd, south=370e6, long=150e6 - usd),),
    ),
    "to-overnight": (
        ALL_BILLS,
        AMPLE,
        lambda rows, usd: (
            with_rows(rows, "repo", New=usd) | {"Long bill": ("bills", 926e6 - usd, "2025-05-01")},
        ),
    ),
}


@pytest.mark.parametrize("kind", CURES)
def test_a_cure_that_is_offered_takes_its_weakness_away(assess, kind):
    rows, options, apply = CURES[kind]
    chief = assess(rows, *options, with_cures=True).json["weaknesses"][0]
    cured, *more = apply(rows, by_name(chief["cures"], "kind")[kind]["usd"])
    left = assess(cured, *options, *more).json["weaknesses"]
    assert chief["kind"] not in [it["kind"] for it in left]


def test_own_limits_stand_beside_the_law_and_moving_money_out_mends_a_red_one(assess, save):
    rows = "counterparty,,20%,45%\ncounterparty,North Dealer,,$280M\ncash_share,,10%,7%\n"
    options = *AMPLE, "--limits", save(f"measure,name,amber,red\n{rows}", "limits.csv")
    found = assess(SOUND, *options, with_cures=True).json
    assert [(it["value"], it["status"]) for it in found["own_limits"]] == [
        (pytest.approx(250 / 1002), "amber"),
        (300e6, "red"),
        (pytest.approx(152 / 1002), "green"),
    ]
    assert by_name(found["rules"], "rule")["counterparty"]["limit"] == 0.4
    assert (found["ok"], found["grade"]) == (True, "fragile")
    assert found["verdict"].endswith(
        "To fix that, move $20M from North Dealer to another counterparty."
    )
    assert assess(changed(north=280e6, south=270e6), *options).json["grade"] == "sound"


def test_one_bank_is_unsafe_and_the_federal_reserve_cannot_fail(assess):
    assert assess(ONE_BANK, *AMPLE).json["grade"] == "unsafe"
    at_the_fed = {
        name.replace("Oak Bank", "Federal Reserve Bank of New York"): row
        for name, row in ONE_BANK.items()
    }
    found = assess(at_the_fed, *SUPPLY).json
    assert (found["grade"], found["counterparties"][-1]["run"]) == ("sound", None)


def test_a_stress_that_passes_only_if_bills_settle_at_once_is_unsafe(assess, save):
    rows = changed(oak=60e6, elm=60e6, north=190e6, south=0, short=0, long=700e6)
    sudden = save("[[outflows]]\nfrom_day = 1\nshare = 0.8\n", "sudden.toml")
    found = assess(rows, *AMPLE, "--with", sudden).json
    stress = by_name(found["stresses"])["sudden"]
    assert (found["grade"], stress["outcome"], stress["needs_notice"]) == ("unsafe", "fails", True)


def test_unnamed_money_never_passes(assess):
    rows = {"" if name == "South Dealer" else name: row for name, row in SOUND.items()}
    found = assess(rows, *AMPLE, "--rules", "genius").json
    assert (found["grade"], by_name(found["counterparties"])[None]["outcome"]) == ("unknown", None)


def test_a_small_bank_behind_eight_larger_names_is_still_tried(assess):
    dealers = {f"Dealer {letter}": ("repo", 90e6, "") for letter in "ABCDEFGHI"}
    rows = dealers | {
        f"{name} Bank": ("deposit", usd, "") for name, usd in (("Oak", 60e6), ("Elm", 9e6))
    }
    found = assess(rows | {"Bill": ("bills", 123e6, "2025-04-03")}, *SUPPLY).json
    assert [it["name"] for it in found["counterparties"]] == [*list(dealers)[:8], "Oak Bank"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "rows", [SOUND, ONE_DEALER, ALL_BILLS, ONE_BANK, changed(oak=36e6, north=380e6, elm=36e6)]
)
def test_more_capital_or_another_bank_never_lowers_the_grade(assess, rows):
    def rank(rows, *options):
        return ["unsafe", "fragile", "sound"].index(assess(rows, *SUPPLY, *options).json["grade"])

    half = rows["Oak Bank"][1] / 2
    split = rows | dict.fromkeys(("Oak Bank", "Yew Bank"), ("deposit", half, ""))
    assert rank(rows) <= rank(rows, "--capital", 3e6) <= rank(rows, "--capital", 1e8)
    assert rank(rows) <= rank(split)


def test_shuffling_the_rows_changes_no_figure(assess):
    rows = list(changed(oak=76e6, elm=76e6, north=275e6, south=275e6).items())

    def figures():
        found = assess(dict(rows), *SUPPLY, "--policy", "ladder", whole=True).json
        for stress in found["stresses"]:
            del stress["summary"]["digest"], stress["summary"]["run_dir"]
        return {
            k: v
            for k, v in found.items()
            if k not in ("assessment_dir", "files", "assumptions") and "digest" not in k
        }

    first = figures()
    rows.reverse()
    assert figures() == first


def test_an_earlier_assessment_of_either_format_is_set_beside_it(assess, command):
    first = assess(SOUND, *SUPPLY, "--previous", STORED / "assessment-1", whole=True).json
    assert by_name(first["changes"], "what")["grade"]["before"] == "not graded"
    moved = changed(oak=30e6, north=350e6)
    second = assess(moved, *AMPLE, "--previous", first["assessment_dir"], whole=True).json
    changes = {it["what"]: (it["before"], it["now"]) for it in second["changes"]}
    assert changes["grade"] == ("fragile", "sound")
    assert changes["shares.deposit"] == pytest.approx((152 / 1002, 102 / 1002))
    before, now = changes["income_usd_a_year"]
    assert now - before == pytest.approx(50e6 * 0.006)
    command("report", second["assessment_dir"])
    assert "Grade fragile sound" in words(Path(second["assessment_dir"], "report.html"))
    assert assess(SOUND, "--previous", ".").status == 2


def test_the_monthly_table_is_by_location(command, save):
    rows = "deposit,Oak Bank,60,,US\ndeposit,Elm Bank,30,,=Cayman\nbills,Bill,10,2025-03-13,\n"
    file = save(f"kind,name,value,maturity,Custody Location\n{rows}")
    options = "--as-of", MONDAY, "--supply", 99, "--workers", 1, "--no-report", "--out", "out"
    with for_the_grade():
        command("assess", "--holdings", file, *options)
    _, *rows = csv.reader(Path("out/monthly.csv").read_text().splitlines())
    assert [row[1:] for row in rows] == [
        ["Bank deposits", "'=Cayman", "30.00", "0.300000", "0.0", "99.00"],
        ["Bank deposits", "US", "60.00", "0.600000", "0.0", "99.00"],
        ["Treasury bills", "", "10.00", "0.100000", "10.0", "99.00"],
    ]


@pytest.mark.slow
def test_circles_reserve_of_march_2023_is_not_sound(command):
    done = command("assess", EXAMPLES / "usdc-march-2023.toml", "--rules", "occ", "--out", "out")
    assert "Grade: sound" not in done.out
    assert "deposits at Silicon Valley Bank were lost" in words(Path("out/report.html"))


def test_negative_capital_is_refused(assess):
    assert "--capital must be from 0" in assess(SOUND, "--capital=-1").err


def test_a_stated_loss_falls_on_a_dealer_whose_deposit_is_empty(assess):
    rows = SOUND | {"NORTH DEALER": ("deposit", 0, "")}
    loss = 'failures.loss_by_name={ "North Dealer" = 0.5 }'
    found = assess(rows, *AMPLE, "--set", loss, with_cures=True).json
    assert by_name(found["counterparties"])["North Dealer"]["loss_usd"] == 150e6
    assert "with North Dealer and the rest" in found["verdict"]


def test_a_cap_on_banks_allows_for_their_stated_losses(assess):
    losses = 'failures.loss_by_name={ "Oak Bank" = 0.1, "Elm Bank" = 0 }'
    found = assess(SOUND, *SUPPLY, *NO_INTEREST, "--set", losses, with_cures=True).json
    assert found["weaknesses"][0]["cures"][1]["usd"] == 62e6  # a tenth of it is $2M + 0.5% of LEFT

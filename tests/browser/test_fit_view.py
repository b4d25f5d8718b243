"""The Fit view and its lesson."""

import re

from playwright.sync_api import expect

CENSUS = "name,x,y,2001,2002,2003\nHeath,0,0,1,1,1\nBog,1,0,1,0,1\nDune,2,0,0,1,1\n"


def card(board, title):
    return board.page.get_by_role("region", name=re.compile(f"^{title}"))


def test_the_lesson_fits_the_made_up_survey_and_its_rates_can_be_watched(visit):
    board = visit("lesson=fit&play=0")
    board.press("Next")
    expect(card(board, "Fit")).to_contain_text("400 sites at 6 dates")
    board.press("Too high")
    expect(card(board, "Fit").get_by_role("row", name="Euler")).to_contain_text("✗")
    expect(card(board, "Fit").get_by_role("row", name="Exact, so far")).to_be_visible(timeout=300_000)
    card(board, "Fit").get_by_role("button", name="Cancel").click()
    expect(card(board, "Fit")).to_contain_text("stopped before it had converged")
    expect(card(board, "Check")).to_contain_text("observations lie within their bands")
    expect(card(board, "Check").locator(".chart[data-drawn] canvas").first).to_be_attached()
    board.check_access()
    board.press("Use these rates")
    expect(board.pictures.first).to_be_visible()
    expect(board.page).to_have_url(re.compile(r"infection=1\.[4-7]"))


def test_a_survey_that_the_model_cannot_give_is_explained(visit):
    board = visit("size=16&play=0")
    board.upload("census.csv", CENSUS.encode())
    expect(board.page).to_have_url(re.compile("file=census.csv.*recovery=|recovery=.*file=census.csv"))
    board.type("recovery", "0")
    board.page.get_by_role("navigation").get_by_role("button", name="Fit").click()
    expect(card(board, "Fit").get_by_label("Recovery γ")).not_to_be_checked()
    card(board, "Fit").get_by_role("button", name="Fit").click()
    expect(card(board, "Fit").get_by_role("alert")).to_contain_text("site 'Bog' between 2001 and 2002")

from playwright.sync_api import expect


def fill(page, values):
    for label, value in values.items():
        field = page.get_by_label(label, exact=True)
        if value is True:
            field.check()
        elif field.evaluate("element => element.tagName") == "SELECT":
            field.select_option(label=value)
        else:
            field.fill(value)


def choose_market(page, name):
    """The form then loads again, with that market's choices."""
    with page.expect_navigation():
        fill(page, {"Market": name})


def act(page, name, values=None, button=None):
    page.locator("main").get_by_role("link", name=name, exact=True).click()
    fill(page, values or {})
    page.locator("main").get_by_role("button", name=button or name).click()
    expect(page.locator(".m-note[role=status]").first).to_be_visible()


def state(page):
    return page.locator("h1 .m-badge")

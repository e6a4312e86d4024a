from app.store.models import Enrollment

BLIND_FETCH = "url => fetch(url, {method: 'POST', mode: 'no-cors', credentials: 'include'})"
FORM_POST = """url => {
    const form = Object.assign(document.createElement("form"), {method: "post", action: url});
    document.body.append(form);
    form.submit();
}"""


def test_only_its_own_origin_can_send_a_change(site, serve, open_tab, echo_app, enrolled_user):
    tab = open_tab(serve(site).base_url, language="ja", width=320)
    tab.go("/profile/tokens/new")
    tab.log_in(enrolled_user)
    tab.type_in(code=enrolled_user.next_code())
    tab.inspect("new-token")
    tab.type_in(name="deploy")
    tab.inspect("token-created")
    tab.press("Done")
    tab.inspect("tokens")

    # Another port is another origin but the same site, so the browser does send the cookie.
    rotate = f"{tab.base_url}/rest/tsv/latest/totp/recovery-code/rotate"
    [before] = site.rows(Enrollment)
    tab.go(f"http://localhost:{echo_app.port}/")
    tab.page.evaluate(
        BLIND_FETCH,
        rotate,
    )
    with tab.page.expect_navigation() as navigation:
        tab.page.evaluate(FORM_POST, rotate)
    assert navigation.value.status == 403
    assert "nidan_" in navigation.value.request.header_value("cookie")
    assert site.rows(Enrollment)[0].recovery_key_hash == before.recovery_key_hash

    tab.go("/profile")
    assert (
        tab.page.evaluate("url => fetch(url, {method: 'POST'}).then(r => r.status)", rotate) == 200
    )

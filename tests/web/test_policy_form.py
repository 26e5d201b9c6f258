"""The form writes a `multiply` that acts once."""

import pandas as pd
from web.test_pages import find, has_result, opened, shown

import hayari


def test_a_factor_that_acts_once_is_built_in_the_form():
    app = opened("compare")
    find(app.selectbox, "example").select("seir").run()
    find(app.button, "Add a policy").click().run()
    find(app.selectbox, "Add a measure").select("multiply").run()
    find(app.multiselect, "Parameters to change").select("beta").run()
    assert find(app.text_input, "Factor for").value == "1"
    find(app.text_input, "Factor for").input("0.5")
    find(app.text_input, "On the condition").input("I > 1000")
    find(app.text_input, "Lasts for").input("7")
    find(app.toggle, "More settings").set_value(True).run()
    find(app.checkbox, "Acts only once").check().run()
    find(app.button, "Run the comparison").click().run()
    assert has_result(app), shown(app)
    masks = {"measure": "multiply", "parameters": {"beta": 0.5}, "when": "I > 1000", "for": 7}
    expected = hayari.run(
        hayari.load("seir").replace(policies={"policy 1": masks | {"once": True}})
    )
    pd.testing.assert_frame_equal(app.session_state["comparison"][1].result.runs, expected.runs)

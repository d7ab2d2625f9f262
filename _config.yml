title: The Point Matching Method
author: the pmmlib contributors
only_build_toc_files: true
exclude_patterns: [_build, ".*", build, dist, pmmlib, tests, "*.egg-info"]

bibtex_bibfiles: [book/references.bib]

execute:
  execute_notebooks: "off"  # book/_tools/book_site/execution.py runs them all, side by side
  stderr_output: error

parse:
  myst_enable_extensions: [colon_fence, deflist, dollarmath]

html:
  use_multitoc_numbering: false

sphinx:
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx.ext.viewcode
    - sphinx-mathjax-offline
  local_extensions:
    book_site: book/_tools
  recursive_update: true
  config:
    language: en
    bibtex_reference_style: own_text  # both styles are in book/_tools/book_site/citations.py
    bibtex_default_style: surname_first
    html_show_copyright: false
    html_static_path: [book/_static]
    html_css_files: [book.css, live.css]
    html_js_files: [download.js, explore.js, fit.js, live.js]
    html_theme_options:
      navbar_persistent: []  # or the search box appears twice, and the sidebar's button is dead
      repository_url: ""
      use_fullscreen_button: false
    myst_heading_anchors: 3
    nb_render_markdown_format: myst
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    # The site shows precomputed frames in place of widgets, so it must not fetch their scripts.
    nb_ipywidgets_js: {}
    nb_mime_priority_overrides: [[html, application/vnd.jupyter.widget-view+json, null]]
    autodoc_member_order: bysource
    autodoc_typehints: none
    default_role: code
    napoleon_use_ivar: true
    napoleon_attr_annotations: false
    napoleon_numpy_docstring: false
    autodoc_inherit_docstrings: false

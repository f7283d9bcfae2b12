title: curvereg
author: The curvereg developers
copyright: "2026"
logo: book/_static/logo.svg
only_build_toc_files: true
exclude_patterns: [_build, ".*", "**.ipynb_checkpoints", build, dist]

execute:
  execute_notebooks: force
  timeout: 300
  stderr_output: error

bibtex_bibfiles: [book/references.bib]

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

launch_buttons:
  binderhub_url: ""
  colab_url: ""

html:
  favicon: book/_static/logo.svg
  home_page_in_navbar: true

sphinx:
  extra_extensions:
    - sphinx-mathjax-offline
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
  local_extensions:
    offline: book/_ext
  recursive_update: true
  config:
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_js_files: [api.js, player.js, tables.js]
    html_context:
      default_mode: light
    html_theme_options:
      logo:
        text: curvereg
      use_fullscreen_button: false
    bibtex_reference_style: author_year
    myst_heading_anchors: 3
    nb_execution_show_tb: true
    nb_merge_streams: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    autodoc_typehints: none
    autodoc_member_order: bysource
    autodoc_class_signature: separated
    autodoc_default_options:
      exclude-members: __init__, __new__
    toc_object_entries_show_parents: hide
    # Keep an entry for several names, such as "x, y", as one entry.
    napoleon_use_param: false
    napoleon_custom_sections: [[Attributes, params_style]]
    napoleon_attr_annotations: false
    napoleon_use_rtype: false
    default_role: code

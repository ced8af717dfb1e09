//! What `init` has written, and what to do next.

use super::Tabulate;
use super::sheet::{Sheet, titled};
use rksmith::report::Page;
use rksmith::study::InitResult;

impl Tabulate for InitResult {
    fn page(&self) -> Page {
        let mut page = titled(format!("A search for a case of {}", self.solver));
        let Some(config) = self.files.first() else {
            return page;
        };
        let row = |parameter: &rksmith::tune::Parameter| {
            let text = parameter.to_string();
            let range = &text[parameter.name().len() + 1..text.len() - parameter.start().len() - 1];
            [parameter.name(), parameter.start(), range]
                .map(String::from)
                .into()
        };
        let title = format!("The settings of {} that will vary", self.solver);
        page.table(
            &title,
            &["name", "yours", "range"],
            self.parameters.iter().map(row),
        );
        if !self.presets.is_empty() {
            page.table(
                "Tried first",
                &[],
                self.presets.iter().map(|own| vec![own.clone()]),
            );
        }
        page.table(
            "Written",
            &[],
            self.files.iter().map(|own| vec![own.display().to_string()]),
        );
        let config = config.display().to_string();
        let next = format!(
            "rksmith tune --config {} --report tune.html",
            shell_words::quote(&config)
        );
        page.table("Next", &[], [vec![next]]);
        page
    }

    fn verbatim(&self) -> Option<String> {
        self.files.is_empty().then(|| self.text.clone())
    }
}

//! Divides work among choices in proportion to their recent reward for each unit of work.

/// The part of the work that is divided evenly, so that every choice is still tried.
const EVEN_PART: f64 = 0.25;

#[derive(Clone, Copy, Debug, Default)]
struct Account {
    /// Both decay with each new reward.
    reward: f64,
    work: f64,
    /// Work received, each unit divided by the share at the time. The least is served next.
    served: f64,
}

#[derive(Clone, Debug)]
pub struct Shares {
    accounts: Vec<Account>,
}

impl Shares {
    pub fn new(choices: usize) -> Self {
        Self {
            accounts: vec![Account::default(); choices],
        }
    }

    pub fn next(&self) -> usize {
        let served = |&choice: &usize| self.accounts[choice].served;
        let choices = 0..self.accounts.len();
        (choices.min_by(|a, b| served(a).total_cmp(&served(b)))).unwrap_or(0)
    }

    /// A `reward` of 1 is an ordinary success.
    pub fn record(&mut self, choice: usize, work: u64, reward: f64) {
        if reward > 0.0 {
            let fading = 0.98f64.powf(reward);
            for account in &mut self.accounts {
                account.reward *= fading;
                account.work *= fading;
            }
        }
        self.accounts[choice].reward += reward;
        self.accounts[choice].work += work as f64 + 1.0;
        self.accounts[choice].served += (work as f64 + 1.0) / self.share(choice);
    }

    fn share(&self, choice: usize) -> f64 {
        // Each choice counts as having had one more success, for the average work.
        let work: f64 = self.accounts.iter().map(|account| account.work).sum();
        let reward: f64 = self.accounts.iter().map(|account| account.reward).sum();
        let price = (work + 1.0) / (reward + 1.0);
        let rate =
            |account: &Account| ((account.reward + 1.0) / (account.work / price + 1.0)).powi(2);
        let earned = rate(&self.accounts[choice]) / self.accounts.iter().map(rate).sum::<f64>();
        EVEN_PART / self.accounts.len() as f64 + (1.0 - EVEN_PART) * earned
    }
}
